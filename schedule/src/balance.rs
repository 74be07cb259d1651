//! Groups tasks by cost, for the most throughput.

use std::time::{Duration, Instant};

use crate::atoms::Atom;
use crate::model::{Model, Outcome};
use crate::{Job, Place, Problem, Refusal};

/// An assignment with the shortest period.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Balance {
    /// For each task.
    pub places: Vec<Place>,
    /// The shortest period with which it keeps up.
    pub period: u64,
    /// The longest task on the busiest core or accelerator.
    pub bottleneck: usize,
    /// None is faster, unless by under 0.02% for each further transfer. Otherwise
    /// the search ran out of patience.
    pub is_optimal: bool,
}

impl Problem {
    /// The assignment with the most throughput, whatever the period and the deadline are.
    pub fn balance(&self) -> Result<Balance, Refusal> {
        self.check()?;
        let (atoms, until) = (self.atoms(), self.end_of_patience());
        let mut best = self.guess(&atoms);
        let total = atoms.iter().map(|atom| atom.cost).sum();
        let unit = best.as_ref().map_or(total, |best| best.period).max(1);
        let mut is_proven = false;
        if !Model::is_too_large(self, &atoms) {
            let model = Model::new(self, &atoms, unit, true);
            match model.solve(until) {
                Outcome::Found(solution, is_best) => {
                    let found = self.weigh(&atoms, model.places(&solution));
                    best = best.into_iter().chain([found]).min_by_key(|x| x.period);
                    is_proven = is_best;
                }
                Outcome::Impossible if best.is_none() => {
                    return Err(Refusal::Invalid(
                        "the pins contradict each other, or need more accelerators".into(),
                    ));
                }
                Outcome::Impossible | Outcome::Unknown => {}
            }
        }
        let mut best = best.ok_or(Refusal::GaveUp(self.patience))?;
        best.is_optimal = is_proven;
        Ok(best)
    }

    pub(crate) fn end_of_patience(&self) -> Instant {
        Instant::now() + self.patience.min(Duration::from_secs(86_400))
    }

    pub(crate) fn weigh(&self, atoms: &[Atom], places: Vec<Place>) -> Balance {
        let loads = self.loads(atoms, &places);
        let strain = |atom: &Atom| {
            let (task, (time, core)) = (self.task_of(atom.job), self.demand(atom, &places));
            let period = match atom.job {
                Job::Accelerate(_) => time.div_ceil(places[task].accelerators.max(1) as u64),
                _ => core.map_or(0, |core| loads[core]),
            };
            (period, time, task)
        };
        let (period, _, bottleneck) = atoms.iter().map(strain).max().unwrap_or_default();
        Balance {
            places,
            period,
            bottleneck,
            is_optimal: false,
        }
    }

    /// A quick assignment that bounds the search: each core in turn takes its share of the tasks.
    pub(crate) fn guess(&self, atoms: &[Atom]) -> Option<Balance> {
        let total: u64 = self.tasks.iter().map(|task| task.cost).sum();
        let even = total / self.cores as u64;
        let shares = (0..32).map(|more| even + even * more / 32).chain([total]);
        (shares.map(|share| self.fill(share)))
            .filter(|places| self.allows(places))
            .map(|places| self.weigh(atoms, places))
            .min_by_key(|balance| balance.period)
    }

    pub(crate) fn fill(&self, share: u64) -> Vec<Place> {
        let (mut core, mut load) = (0, 0);
        let place = |task: &crate::Task| {
            let is_full = load > 0 && load + task.cost > share && core + 1 < self.cores;
            let next = task.pin.unwrap_or(core + usize::from(is_full));
            load = task.cost + if next == core { load } else { 0 };
            core = next;
            let accelerators = usize::from(task.offload.is_some_and(|x| x.is_required));
            Place { core, accelerators }
        };
        self.tasks.iter().map(place).collect()
    }
}
