//! Schedules a periodic task graph on cores and accelerators, by integer programming.
//!
//! Input arrives once in each period, and every task then runs once. Each core runs its atoms in a
//! fixed cycle and is never interrupted. Periods may overlap. Times are whole numbers of any one unit.
//!
//! ```
//! use sidecore_schedule::{Edge, Problem, Task};
//!
//! let mut problem = Problem::new(2, 100);
//! problem.tasks = vec![Task::new("filter", 70), Task::new("decode", 60)];
//! problem.edges = vec![Edge { from: 0, to: 1, send: 5, receive: 3 }];
//! let plan = problem.solve()?;
//! assert_eq!((plan.latency, plan.loads), (138, vec![75, 63]));
//! # Ok::<(), sidecore_schedule::Refusal>(())
//! ```

mod atoms;
mod balance;
mod model;
mod problem;
mod replay;
mod search;
mod timing;

pub use atoms::{Job, Place};
pub use balance::Balance;
pub use problem::{Edge, MAX_CORES, MAX_TASKS, MAX_TIME, Offload, Problem, Refusal, Task};
pub use search::{Plan, Slot};
