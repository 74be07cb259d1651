//! The integer program's second half: when each atom starts.
//!
//! Most pairs of atoms never compete for a core. So the program starts with none kept apart, which
//! bounds the latency from below, and gains the pairs that collide in its solution. Each solution is
//! also mended into a true schedule, which bounds it from above. The search ends when the two meet.

use std::collections::HashSet;

use microlp::ComparisonOp::{Ge, Le};
use microlp::Variable;

use crate::atoms::Atom;
use crate::model::{Model, Outcome, times};
use crate::timing::Timing;
use crate::{Job, Place, Problem, Refusal};

/// The solver's precision, as a share of the latency.
const PRECISION: f64 = 1e-5;

/// An atom in a schedule. It starts again in every period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// What it does.
    pub job: Job,
    /// The core that runs it, or that drives its accelerator.
    pub core: usize,
    /// After its input's arrival. That may be several periods.
    pub start: u64,
    /// How long it takes: never 0.
    pub time: u64,
}

/// A schedule that keeps up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// For each task.
    pub places: Vec<Place>,
    /// In the order in which they start.
    pub slots: Vec<Slot>,
    /// From an input's arrival until the last of its work is done.
    pub latency: u64,
    /// Each core's work in a period.
    pub loads: Vec<u64>,
    /// No schedule has less latency, to one part in 100,000. Otherwise the search ran out of patience.
    pub is_optimal: bool,
}

struct Search<'a> {
    problem: &'a Problem,
    atoms: &'a [Atom],
    /// No longer than all the work together, beyond which the period makes no difference.
    period: u64,
    best: Option<Plan>,
}

impl Problem {
    /// The schedule with the least latency that keeps up, and meets the deadline.
    pub fn solve(&self) -> Result<Plan, Refusal> {
        self.check()?;
        if self.period == 0 {
            return Err(Refusal::Invalid("the period must be above 0".into()));
        }
        let atoms = &self.atoms();
        let total: u64 = atoms.iter().map(|atom| atom.cost).sum();
        let mut search = Search {
            problem: self,
            atoms,
            period: self.period.min(total.max(1)),
            best: None,
        };
        let guess = self.guess(atoms).map(|guess| guess.places);
        for places in [self.fill(total), self.fill(self.period)]
            .into_iter()
            .chain(guess)
        {
            search.consider(places, None);
        }
        let is_proven = !Model::is_too_large(self, atoms) && search.improve();
        if search.best.is_none() {
            let fastest = self.balance()?;
            if fastest.period > self.period && (is_proven || fastest.is_optimal) {
                return Err(Refusal::TooSlow {
                    task: fastest.bottleneck,
                    name: self.tasks[fastest.bottleneck].name.clone(),
                    period: fastest.period,
                });
            }
            search.consider(fastest.places, None);
        }
        let mut plan = search.best.ok_or(Refusal::GaveUp(self.patience))?;
        plan.is_optimal = is_proven;
        if self
            .deadline
            .is_some_and(|deadline| plan.latency > deadline)
        {
            let timing = Timing::new(self, atoms, &plan.places, search.period);
            let task = self.task_of(atoms[timing.bottleneck()].job);
            return Err(Refusal::TooLate {
                task,
                name: self.tasks[task].name.clone(),
                latency: plan.latency,
            });
        }
        Ok(plan)
    }
}

impl Search<'_> {
    /// Keeps the best schedule that it can make of `places`. Returns whether they keep up.
    fn consider(&mut self, mut places: Vec<Place>, rough: Option<&[f64]>) -> bool {
        let (problem, atoms) = (self.problem, self.atoms);
        if !problem.allows(&places) || problem.weigh(atoms, places.clone()).period > self.period {
            return false;
        }
        for (place, task) in places.iter_mut().zip(&problem.tasks) {
            let enough = task
                .offload
                .map_or(0, |x| x.run.div_ceil(self.period).max(1));
            place.accelerators = place.accelerators.min(enough as usize);
        }
        let timing = Timing::new(problem, atoms, &places, self.period);
        let (eager, packed) = (timing.eager(), timing.packed());
        let orders = rough.into_iter().chain([&eager[..], &packed[..]]);
        for starts in orders.filter_map(|rough| timing.settle(rough)) {
            let slot = |(atom, start): (&Atom, u64)| Slot {
                job: atom.job,
                core: places[problem.task_of(atom.job)].core,
                start,
                time: problem.demand(atom, &places).0,
            };
            let mut slots: Vec<_> = atoms.iter().zip(starts).map(slot).collect();
            slots.retain(|slot| slot.time > 0);
            slots.sort_by_key(|slot| slot.start);
            let latency = slots.iter().map(|x| x.start + x.time).max().unwrap_or(0);
            if self.best.as_ref().is_none_or(|best| latency < best.latency) {
                self.best = Some(Plan {
                    places: places.clone(),
                    slots,
                    latency,
                    loads: problem.loads(atoms, &places),
                    is_optimal: false,
                });
            }
        }
        true
    }

    /// In periods: the latency that would be an improvement.
    fn target(&self) -> f64 {
        let period = self.period as f64;
        match &self.best {
            Some(best) => (best.latency as f64 * (1.0 - PRECISION) - 0.5) / period,
            // No atom has to wait a whole period for its core.
            None => (self.atoms.iter().map(|x| 1.0 + self.length(x))).sum(),
        }
    }

    /// In periods. An atom that is longer than all accelerators together can do is never used.
    fn length(&self, atom: &Atom) -> f64 {
        (atom.cost as f64 / self.period as f64).min(self.problem.accelerators as f64 + 2.0)
    }

    /// Searches until patience ends. Returns whether nothing better is left.
    fn improve(&mut self) -> bool {
        let until = self.problem.end_of_patience();
        let mut model = Model::new(self.problem, self.atoms, self.period, false);
        let (starts, latency) = self.add_times(&mut model);
        let mut apart = HashSet::new();
        loop {
            model.require([vec![(latency, 1.0)]], Le, self.target());
            let (solution, is_best) = match model.solve(until) {
                Outcome::Found(solution, is_best) => (solution, is_best),
                Outcome::Impossible => return true,
                Outcome::Unknown => return false,
            };
            let places = model.places(&solution);
            let start = |x: &Variable| solution.var_value(*x).max(0.0) * self.period as f64;
            let rough: Vec<_> = starts.iter().map(start).collect();
            let keeps_up = self.consider(places.clone(), Some(&rough));
            if is_best && solution.objective() > self.target() {
                return true;
            }
            let timing = Timing::new(self.problem, self.atoms, &places, self.period);
            let mut pairs = timing.collisions(&rough);
            pairs.retain(|pair| apart.insert(*pair));
            if !keeps_up || (is_best && pairs.is_empty()) {
                // Only the solver's rounding let it pass.
                model.forbid(&places);
            }
            for (a, b) in pairs {
                self.keep_apart(&mut model, &starts, a, b);
            }
        }
    }

    /// Adds each atom's start, and the latency as the objective.
    fn add_times(&self, model: &mut Model<'_>) -> (Vec<Variable>, Variable) {
        let range = (0.0, self.target().max(0.0));
        let latency = model.program.add_var(1.0, range);
        let starts: Vec<_> = (self.atoms.iter())
            .map(|_| model.program.add_var(0.0, range))
            .collect();
        let mut follow = |atom: usize, next: Variable| {
            let time = times(&model.needs[atom].concat(), self.length(&self.atoms[atom]));
            model.require([vec![(starts[atom], 1.0), (next, -1.0)], time], Le, 0.0);
        };
        let mut is_last = vec![true; starts.len()];
        for (atom, &start) in self.atoms.iter().zip(&starts) {
            for &before in &atom.after {
                follow(before, start);
                is_last[before] = false;
            }
        }
        for atom in (0..starts.len()).filter(|atom| is_last[*atom]) {
            follow(atom, latency);
        }
        for load in model.loads.clone() {
            model.require([load, vec![(latency, -1.0)]], Le, 0.0);
        }
        (starts, latency)
    }

    /// If `a` and `b` share a core, `b` lies between the end of one `a` and the start of the next.
    fn keep_apart(&self, model: &mut Model<'_>, starts: &[Variable], a: usize, b: usize) {
        let shared = model.program.add_var(0.0, (0.0, 1.0));
        for core in 0..self.problem.cores {
            let [a, b] = [a, b].map(|atom| model.needs[atom][core].clone());
            model.require([a, b, vec![(shared, -1.0)]], Le, 1.0);
        }
        let most = self.target().max(0.0).ceil();
        let laps = model.program.add_integer_var(0.0, (-most, most));
        let distance = vec![(starts[b], 1.0), (starts[a], -1.0), (laps, 1.0)];
        let [a, b] = [a, b].map(|atom| self.length(&self.atoms[atom]));
        model.require([distance.clone(), vec![(shared, -a)]], Ge, 0.0);
        model.require([distance, vec![(shared, b)]], Le, 1.0);
    }
}
