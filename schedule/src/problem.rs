//! What is to be scheduled, and why it may be refused.

use std::time::Duration;

/// The most cores, and the most accelerators.
pub const MAX_CORES: usize = 64;

/// The most tasks. There may be four times as many edges.
pub const MAX_TASKS: usize = 512;

/// The longest cost. No sum of a problem's costs and periods can then overflow.
pub const MAX_TIME: u64 = 1 << 36;

/// Work that is done once in each period.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Task {
    /// For messages.
    pub name: String,
    /// Its time on a core.
    pub cost: u64,
    /// The core that has to run it, or drive its accelerators.
    pub pin: Option<usize>,
    /// What it costs on an accelerator, if it can run on one.
    pub offload: Option<Offload>,
}

impl Task {
    /// A task for any core.
    pub fn new(name: impl Into<String>, cost: u64) -> Self {
        Self {
            name: name.into(),
            cost,
            ..Self::default()
        }
    }
}

/// A task's costs on an accelerator. One core issues the work and later waits for the result, and
/// is free in between. An accelerator serves one task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offload {
    /// The core's time to hand the work over.
    pub issue: u64,
    /// The accelerator's time.
    pub run: u64,
    /// The core's time to take the result.
    pub wait: u64,
    /// How many accelerators may take turns, a period each: 1 for a task that remembers.
    pub most: usize,
    /// The task may not run on a core.
    pub is_required: bool,
}

/// Task `to` needs the result of the earlier task `from`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// An index into the tasks.
    pub from: usize,
    /// A higher one.
    pub to: usize,
    /// What it costs the core of `from`, if they are on different cores.
    pub send: u64,
    /// And the core of `to`.
    pub receive: u64,
}

/// A task graph, and the platform for it.
#[derive(Clone, Debug)]
pub struct Problem {
    /// Each after all that it needs.
    pub tasks: Vec<Task>,
    /// What needs what.
    pub edges: Vec<Edge>,
    /// Pairs of tasks that have to share a core.
    pub together: Vec<(usize, usize)>,
    /// The cores are the stages of a pipeline: no edge leads to a core with a lower number.
    pub is_pipeline: bool,
    /// A task on an accelerator is driven by the core of the tasks before and after it.
    pub neighbours_drive: bool,
    /// How many cores there are, all alike.
    pub cores: usize,
    /// How many accelerators.
    pub accelerators: usize,
    /// The time from one input's arrival to the next.
    pub period: u64,
    /// The longest latency that will do.
    pub deadline: Option<u64>,
    /// After so long, the search settles for the best that it has found.
    pub patience: Duration,
}

/// Why there is no schedule. Tasks are given by their index, and times in the problem's unit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The problem makes no sense.
    #[error("{0}")]
    Invalid(String),

    /// No assignment keeps up with the input.
    #[error("cannot keep up: the shortest period is {period}, and {name} is the bottleneck")]
    TooSlow {
        /// The longest task on the busiest core or accelerator, in the fastest assignment.
        task: usize,
        /// Its name.
        name: String,
        /// The shortest period found.
        period: u64,
    },

    /// Every schedule that keeps up misses the deadline.
    #[error("misses its deadline: the least latency is {latency}, and {name} is the bottleneck")]
    TooLate {
        /// The longest task on the longest path.
        task: usize,
        /// Its name.
        name: String,
        /// The least latency found.
        latency: u64,
    },

    /// The search found no schedule in its time, and did not prove that there is none.
    #[error("no schedule was found in {0:?}. Pin some atoms, or allow more time.")]
    GaveUp(Duration),
}

impl Problem {
    /// One with no tasks yet, no accelerators and no deadline.
    pub fn new(cores: usize, period: u64) -> Self {
        Self {
            tasks: Vec::new(),
            edges: Vec::new(),
            together: Vec::new(),
            is_pipeline: false,
            neighbours_drive: false,
            cores,
            accelerators: 0,
            period,
            deadline: None,
            patience: Duration::from_secs(5),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let within = |what: &str, value: usize, least: usize, most: usize| {
            let fits = (least..=most).contains(&value).then_some(());
            fits.ok_or_else(|| format!("there are {value} {what}, and must be {least} to {most}"))
        };
        let count = self.tasks.len();
        within("cores", self.cores, 1, MAX_CORES)
            .and(within("accelerators", self.accelerators, 0, MAX_CORES))
            .and(within("tasks", count, 1, MAX_TASKS))
            .and(within("edges", self.edges.len(), 0, 4 * MAX_TASKS))
            .map_err(Refusal::Invalid)?;
        let invalid = |message| Err(Refusal::Invalid(message));
        for task in &self.tasks {
            let name = &task.name;
            if let Some(core) = task.pin.filter(|core| *core >= self.cores) {
                let last = self.cores - 1;
                return invalid(format!(
                    "{name} is pinned to core {core}, and the last core is {last}"
                ));
            }
            let offloaded = (task.offload).map_or(0, |x| x.issue.max(x.run).max(x.wait));
            if task.cost.max(offloaded) > MAX_TIME {
                return invalid(format!("{name} costs more than {MAX_TIME}"));
            }
            if task.offload.is_some_and(|x| x.is_required) && self.most_turns(task) == 0 {
                return invalid(format!(
                    "{name} is pinned to an accelerator, and there is none"
                ));
            }
        }
        for &Edge {
            from,
            to,
            send,
            receive,
        } in &self.edges
        {
            if from >= to || to >= count {
                return invalid(format!(
                    "the edge from task {from} to task {to} does not lead to a later task"
                ));
            }
            if send.max(receive) > MAX_TIME {
                return invalid(format!("a transfer costs more than {MAX_TIME}"));
            }
        }
        match self.together.iter().find(|(a, b)| *a.max(b) >= count) {
            Some((a, b)) => invalid(format!("there is no task {}", a.max(b))),
            None => Ok(()),
        }
    }

    /// How many accelerators `task` could use.
    pub(crate) fn most_turns(&self, task: &Task) -> usize {
        task.offload.map_or(0, |x| x.most.min(self.accelerators))
    }
}
