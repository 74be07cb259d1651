//! Lays a program out over cores and accelerators, and says what its timing will be.
//!
//! ```
//! use sidecore_host::schedule::Platform;
//! use sidecore_host::{Backend, Format, Processor, Program, Taps};
//!
//! let fir = Program::fir(Format::Real16, &Taps::new(&[0.1; 9])?, 1)?;
//! let platform = Platform::new(2).sample_rate(48e3).pin("fir#2", "1".parse()?);
//! let schedule = (fir.clone() >> fir).schedule(&Processor::open(Backend::Cpu)?, &platform)?;
//! assert_eq!(schedule.layout().cores, 2);
//! println!("{schedule}");
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod brief;
mod cycles;
mod graph;
mod placing;
mod platform;
mod report;

use serde::Serialize;
use sidecore_schedule::{Job, Plan, Refusal};

use crate::costs::{Costs, Outline, per_second};
use crate::latency::SMALL_BUFFERS;
use crate::{Error, Layout, Processor, Program};
use graph::Graph;
pub(crate) use placing::automatic;
use placing::{PATIENCE, fastest, in_turn, layout};
pub use platform::{Pin, Platform};
pub use report::duration;

/// Without a sample rate, a schedule is for this share of the highest.
const COMFORTABLE: f64 = 0.9;

/// The periods of each simulation.
const REPLAYED: u8 = 100;

/// Where and when each atom of a program runs. Times are in seconds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Schedule {
    /// How many cores it was made for. It may leave some idle.
    pub cores: usize,
    /// How many accelerators.
    pub accelerators: usize,
    /// The items of input in a second.
    pub sample_rate: f64,
    /// What the latency was not to exceed.
    pub deadline: Option<f64>,
    /// The longest of any state.
    pub latency: f64,
    /// The share of its time that the busiest core or accelerator has left, in its dearest state.
    pub headroom: f64,
    /// The share of its time that each core works, in its dearest state. The accelerators follow.
    pub loads: Vec<f64>,
    /// The solver proved each state's latency the least. Otherwise it ran out of time.
    pub is_optimal: bool,
    /// One for each state of the program's dearest machine, or one in all if it has none.
    pub states: Vec<Timeline>,
    #[serde(skip)]
    layout: Layout,
    #[serde(skip)]
    program: Program,
}

/// The schedule of one state.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Timeline {
    /// The state's name, or `stream`.
    pub name: String,
    /// The time from one batch of input to the next. A brief state has none, and runs once.
    pub period: Option<f64>,
    /// From the arrival of a batch's last buffer until its work is done, and `ending` with it.
    pub latency: f64,
    /// The time to leave the state, and to run those after it that take no input.
    pub ending: f64,
    /// The longest latency in a discrete-event simulation of 100 periods.
    pub simulated: Option<f64>,
    /// As the schedule's, in this state.
    pub loads: Vec<f64>,
    /// In the order in which they start.
    pub slots: Vec<Slot>,
    /// Whether a batch is several buffers, so that the slots are only the work on the last.
    #[serde(skip)]
    is_last_buffer: bool,
}

/// One atom's work on one batch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Slot {
    /// The atom that it is, or that it moves data for.
    pub atom: String,
    /// `run`, `send`, `receive`, `issue` or `wait`.
    pub action: &'static str,
    /// The core that does it. Accelerator `a` is number `cores + a`.
    pub core: usize,
    /// How many accelerators take turns at it, from that one on. Otherwise 1.
    pub turns: usize,
    /// After the batch's arrival.
    pub start: f64,
    /// How long it takes.
    pub time: f64,
}

impl Program {
    /// The layout with the least latency that keeps up on `platform`, at `processor`'s costs.
    ///
    /// A program that cannot keep up or meet its deadline is refused, with its bottleneck.
    pub fn schedule(&self, processor: &Processor, platform: &Platform) -> Result<Schedule, Error> {
        platform.check()?;
        self.schedule_with(&Costs::of(processor)?, platform)
    }

    /// The same at these `costs`, whose [notes](Costs::notes) can then be read.
    pub fn schedule_with(&self, costs: &Costs, platform: &Platform) -> Result<Schedule, Error> {
        platform.check()?;
        Schedule::new(self, &costs.outline(self)?, platform)
    }

    /// The same program, grouped by cost into stages for the most throughput on so many `cores`.
    pub fn pipelined(&self, processor: &Processor, cores: usize) -> Result<Self, Error> {
        Platform::new(cores).check()?;
        let outline = Costs::of(processor)?.outline(self)?;
        self.clone().laid_out(placing::stages(&outline, cores)?)
    }
}

impl Schedule {
    /// As [`Program::schedule`], with the costs in `outline`, which is that of `program`.
    pub fn new(program: &Program, outline: &Outline, platform: &Platform) -> Result<Self, Error> {
        platform.check()?;
        let mut graphs = Graph::all(outline, platform)?;
        let sample_rate = match platform.sample_rate {
            Some(rate) => rate,
            None => COMFORTABLE * fastest(&mut graphs.clone(), PATIENCE / 2)?.sample_rate,
        };
        let unpinned = graphs.clone();
        let plans = in_turn(&mut graphs, PATIENCE, |graph| {
            graph.problem.period = (graph.items / sample_rate / graph.tick).max(1.0) as u64;
            let plan = graph.problem.solve()?;
            Ok((plan.places.clone(), plan))
        });
        let (places, plans): (Vec<_>, Vec<_>) = match plans {
            Ok(plans) => plans.into_iter().unzip(),
            Err(Refusal::TooSlow { .. }) => return Err(too_slow(unpinned, platform, sample_rate)),
            Err(refusal) => return Err(Error::Invalid(refusal.to_string())),
        };
        let (layout, firsts) = layout(outline, &graphs, &places);

        let order = cycles::order(outline, &layout, &graphs, &plans);

        let endings = brief::Endings::of(outline);
        let timelines = graphs.iter().zip(&plans).zip(&firsts);
        let mut states: Vec<_> = timelines
            .map(|((graph, plan), firsts)| {
                let ending = graph.state.map_or(0.0, |state| endings.after(state));
                let whole = Timeline::new(graph, plan, firsts, ending);
                (graph.state, whole.for_last_buffer(graph, plan, firsts))
            })
            .collect();
        states.extend(endings.brief_states(&layout));
        states.sort_by_key(|(state, _)| *state);
        let states: Vec<_> = states.into_iter().map(|(_, timeline)| timeline).collect();

        let load = |core| most(states.iter().filter_map(|x| x.loads.get(core)).copied());
        let loads: Vec<_> = (0..platform.cores + platform.accelerators)
            .map(load)
            .collect();
        let schedule = Self {
            cores: platform.cores,
            accelerators: platform.accelerators,
            sample_rate,
            deadline: platform.deadline,
            latency: most(states.iter().map(|state| state.latency)),
            headroom: 1.0 - most(loads.iter().copied()),
            loads,
            is_optimal: plans.iter().all(|plan| plan.is_optimal),
            states,
            program: program.clone().laid_out(layout.clone())?.in_order(order)?,
            layout,
        };
        match platform.deadline {
            Some(deadline) if schedule.latency > deadline => {
                Err(schedule.too_late(deadline, outline))
            }
            _ => Ok(schedule),
        }
    }

    /// Where everything runs.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The program with that layout and the schedule's [order](Program::order), for a firmware with
    /// [`Layout::firmware_cores`].
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The state with the longest latency.
    pub fn slowest(&self) -> &Timeline {
        let slowest = self.states.iter().find(|x| x.latency >= self.latency);
        slowest.unwrap_or(&self.states[0])
    }

    /// The state with the most work in a second.
    pub fn busiest(&self) -> &Timeline {
        let work = |state: &Timeline| state.loads.iter().sum::<f64>();
        let busiest = self
            .states
            .iter()
            .max_by(|a, b| work(a).total_cmp(&work(b)));
        busiest.unwrap_or(&self.states[0])
    }

    /// Every public field.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn too_late(&self, deadline: f64, outline: &Outline) -> Error {
        let state = self.slowest();
        let longest = state.slots.iter().max_by(|a, b| a.time.total_cmp(&b.time));
        let (atom, time) = match longest.filter(|slot| slot.time >= state.ending) {
            Some(slot) => (slot.label(), slot.time),
            None => ("what follows without taking input".into(), state.ending),
        };
        // Smaller buffers shorten neither a brief state nor an ending.
        let is_fixed = |state: &Timeline| match state.period {
            Some(_) => state.ending > deadline,
            None => state.latency > deadline,
        };
        let advice = match outline.buffer > SMALL_BUFFERS.1 && !self.states.iter().any(is_fixed) {
            true => "make the batches smaller with low latency",
            false => "make that cheaper",
        };
        Error::TooLate(format!(
            "{}: its least latency is {}. The bottleneck is {atom} in {:?}, which takes {}. Allow \
             more time, or {advice}.",
            duration(deadline),
            duration(self.latency),
            state.name,
            duration(time)
        ))
    }
}

fn too_slow(mut graphs: Vec<Graph>, platform: &Platform, sample_rate: f64) -> Error {
    fastest(&mut graphs, PATIENCE / 2).map_or_else(
        |error| error,
        |fastest| {
            Error::TooSlow(format!(
                "{} on {platform}: it sustains {}. The bottleneck is {}. Lower the sample rate{}.",
                per_second(sample_rate),
                per_second(fastest.sample_rate),
                fastest.bottleneck,
                fastest.advice
            ))
        },
    )
}

fn most(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

impl Timeline {
    /// `firsts` has each task's first accelerator.
    fn new(graph: &Graph, plan: &Plan, firsts: &[usize], ending: f64) -> Self {
        let problem = &graph.problem;
        let seconds = |ticks: u64| ticks as f64 * graph.tick;
        let slot = |slot: &sidecore_schedule::Slot| {
            let task = problem.task_of(slot.job);
            let (core, turns) = match slot.job {
                Job::Accelerate(_) => {
                    (problem.cores + firsts[task], plan.places[task].accelerators)
                }
                _ => (slot.core, 1),
            };
            Slot {
                atom: problem.tasks[task].name.clone(),
                action: match slot.job {
                    Job::Task(_) | Job::Accelerate(_) => "run",
                    Job::Issue(_) => "issue",
                    Job::Wait(_) => "wait",
                    Job::Send(_) => "send",
                    Job::Receive(_) => "receive",
                },
                core,
                turns,
                start: seconds(slot.start),
                time: seconds(slot.time),
            }
        };
        let slots: Vec<_> = plan.slots.iter().map(slot).collect();
        let period = seconds(problem.period);
        let mut loads = vec![0.0; problem.cores + problem.accelerators];
        for slot in &slots {
            for load in loads.iter_mut().skip(slot.core).take(slot.turns) {
                *load += slot.time / period / slot.turns as f64;
            }
        }
        let simulated = (plan.replay(problem, REPLAYED)).and_then(|all| all.into_iter().max());
        Self {
            name: graph.name.clone(),
            period: Some(period),
            latency: seconds(plan.latency) + ending,
            ending,
            simulated: simulated.map(|ticks| seconds(ticks) + ending),
            loads,
            slots,
            is_last_buffer: false,
        }
    }

    /// The same, from the arrival of the last buffer if a batch has several.
    fn for_last_buffer(self, graph: &Graph, plan: &Plan, firsts: &[usize]) -> Self {
        let last = graph.last_buffer(&plan.places);
        match last.and_then(|last| Some((last.problem.solve().ok()?, last))) {
            Some((plan, last)) => Self {
                period: self.period,
                loads: self.loads,
                is_last_buffer: true,
                ..Self::new(&last, &plan, firsts, self.ending)
            },
            None => self,
        }
    }
}
