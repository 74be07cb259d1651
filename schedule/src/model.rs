//! The integer program's first half: which core or accelerator runs each task.

use std::collections::BTreeMap;
use std::time::Instant;

use microlp::ComparisonOp::{self, Eq, Ge, Le};
use microlp::{OptimizationDirection, Solution, SolveOptions, Variable};

use crate::atoms::Atom;
use crate::{Job, Place, Problem};

/// With more atoms times cores than this, even the solver's first step outlasts any patience.
const LARGEST: usize = 4_000;

/// Variables and their coefficients.
pub(crate) type Sum = Vec<(Variable, f64)>;

pub(crate) fn times(sum: &[(Variable, f64)], factor: f64) -> Sum {
    sum.iter().map(|&(x, by)| (x, by * factor)).collect()
}

pub(crate) enum Outcome {
    /// And whether it is proven best.
    Found(Box<Solution>, bool),
    Impossible,
    Unknown,
}

pub(crate) struct Model<'a> {
    problem: &'a Problem,
    pub program: microlp::Problem,
    /// For each task and core: 1 if the core runs or drives it.
    at: Vec<Vec<Sum>>,
    /// For each task: 1 at index n if n + 1 accelerators take turns at it.
    turns: Vec<Vec<Variable>>,
    /// For each atom and core: 1 if the atom is needed there.
    pub needs: Vec<Vec<Sum>>,
    /// For each core: its work, in units.
    pub loads: Vec<Sum>,
    /// The period, in units.
    pub period: Variable,
}

impl<'a> Model<'a> {
    pub fn is_too_large(problem: &Problem, atoms: &[Atom]) -> bool {
        atoms.len() * problem.cores > LARGEST
    }

    /// All assignments that keep up with a period of one `unit`. If it `hurries`, the period may be
    /// shorter, and is the objective.
    pub fn new(problem: &'a Problem, atoms: &[Atom], unit: u64, hurries: bool) -> Self {
        let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
        let period = match hurries {
            true => program.add_var(1.0, (0.0, 1.0)),
            false => program.add_var(0.0, (1.0, 1.0)),
        };
        let mut model = Self {
            problem,
            program,
            at: Vec::new(),
            turns: Vec::new(),
            needs: Vec::new(),
            loads: vec![Sum::new(); problem.cores],
            period,
        };
        // Of two assignments that are as fast, the one with fewer transfers is better.
        let toll = if hurries { 1e-4 } else { 0.0 };
        let mut driven = Vec::new();
        for atom in atoms {
            let needs = match atom.job {
                Job::Task(task) => {
                    let [run, drive] = model.place(task, unit);
                    driven = drive;
                    run
                }
                Job::Issue(_) | Job::Accelerate(_) | Job::Wait(_) => driven.clone(),
                Job::Send(_) | Job::Receive(_) => (0..problem.cores)
                    .map(|_| vec![(model.program.add_var(toll, (0.0, 1.0)), 1.0)])
                    .collect(),
            };
            if !matches!(atom.job, Job::Accelerate(_)) {
                for (load, need) in model.loads.iter_mut().zip(&needs) {
                    // Anything over the period is as bad, and small numbers keep the solver exact.
                    load.extend(times(need, (atom.cost as f64 / unit as f64).min(2.0)));
                }
            }
            model.needs.push(needs);
        }
        for load in model.loads.clone() {
            model.require([load, vec![(period, -1.0)]], Le, 0.0);
        }
        let used = (model.turns.iter()).flat_map(|turns| turns.iter().zip(1..));
        let used = used.map(|(&x, count)| (x, f64::from(count))).collect();
        model.require([used], Le, problem.accelerators as f64);
        model.join(atoms);
        model.break_symmetry();
        model
    }

    /// Adds a constraint on the total of `sums`.
    pub fn require<const N: usize>(&mut self, sums: [Sum; N], relation: ComparisonOp, bound: f64) {
        let mut terms = BTreeMap::new();
        for (variable, by) in sums.into_iter().flatten() {
            terms.entry(variable.idx()).or_insert((variable, 0.0)).1 += by;
        }
        let terms = terms.into_values().filter(|(_, by)| *by != 0.0);
        self.program.add_constraint(terms, relation, bound);
    }

    /// Gives `task` one place. Returns for each core whether it runs it, and whether it drives it.
    fn place(&mut self, task: usize, unit: u64) -> [Vec<Sum>; 2] {
        let task = &self.problem.tasks[task];
        let most = self.problem.most_turns(task);
        let may_run = !task.offload.is_some_and(|x| x.is_required);
        let [run, drive] = [may_run, most > 0].map(|may| -> Vec<Sum> {
            let choice = |core| match may && task.pin.is_none_or(|pin| pin == core) {
                true => vec![(self.program.add_binary_var(0.0), 1.0)],
                false => Sum::new(),
            };
            (0..self.problem.cores).map(choice).collect()
        });
        self.require([run.concat(), drive.concat()], Eq, 1.0);
        let turns: Vec<_> = (0..most)
            .map(|_| self.program.add_binary_var(0.0))
            .collect();
        if let Some(offload) = task.offload.filter(|_| most > 0) {
            let any = turns.iter().map(|&x| (x, -1.0)).collect();
            self.require([drive.concat(), any], Eq, 0.0);
            let share = |count| (offload.run as f64 / unit as f64 / f64::from(count)).min(2.0);
            let busy = turns.iter().zip(1..).map(|(&x, n)| (x, share(n))).collect();
            self.require([busy, vec![(self.period, -1.0)]], Le, 0.0);
        }
        self.turns.push(turns);
        let either = run.iter().zip(&drive).map(|(a, b)| [&a[..], b].concat());
        self.at.push(either.collect());
        [run, drive]
    }

    /// The rules between tasks: transfers, shared cores and the pipeline's direction.
    fn join(&mut self, atoms: &[Atom]) {
        let (problem, at) = (self.problem, self.at.clone());
        for (index, atom) in atoms.iter().enumerate() {
            let (here, there) = match atom.job {
                Job::Send(edge) => (problem.edges[edge].from, problem.edges[edge].to),
                Job::Receive(edge) => (problem.edges[edge].to, problem.edges[edge].from),
                _ => continue,
            };
            if problem.neighbours_drive {
                for task in [here, there] {
                    let driven: Sum = self.turns[task].iter().map(|&x| (x, 1.0)).collect();
                    self.require([self.needs[index].concat(), driven], Le, 1.0);
                }
            }
            for (core, need) in self.needs[index].clone().into_iter().enumerate() {
                let elsewhere = at[there][core].clone();
                self.require([need, times(&at[here][core], -1.0), elsewhere], Ge, 0.0);
            }
        }
        for &(a, b) in &problem.together {
            for (a, b) in at[a].iter().zip(&at[b]) {
                self.require([a.clone(), times(b, -1.0)], Eq, 0.0);
            }
        }
        for edge in problem.edges.iter().filter(|_| problem.is_pipeline) {
            for cores in 1..problem.cores {
                let [from, to] = [edge.from, edge.to].map(|task| at[task][..cores].concat());
                self.require([from, times(&to, -1.0)], Ge, 0.0);
            }
        }
    }

    /// Cores without a pin are alike, so they are taken into use in order.
    fn break_symmetry(&mut self) {
        let (problem, at) = (self.problem, self.at.clone());
        let is_free = |core: &usize| problem.tasks.iter().all(|task| task.pin != Some(*core));
        let free: Vec<_> = (0..problem.cores).filter(is_free).collect();
        for &[lower, core] in free.array_windows() {
            // Stages cannot be exchanged. One can only move down to an idle neighbour.
            if problem.is_pipeline && lower + 1 != core {
                continue;
            }
            for task in 0..at.len() {
                let others = &at[..if problem.is_pipeline { at.len() } else { task }];
                let others = (others.iter().enumerate()).filter(|(other, _)| *other != task);
                let used = others.flat_map(|(_, at)| at[lower].clone()).collect();
                self.require([used, times(&at[task][core], -1.0)], Ge, 0.0);
            }
        }
    }

    /// Rules out `places`.
    pub fn forbid(&mut self, places: &[Place]) {
        let mut same = Sum::new();
        let mut count = 0.0;
        for ((place, at), turns) in places.iter().zip(&self.at).zip(&self.turns) {
            same.extend(&at[place.core]);
            match place.accelerators.checked_sub(1) {
                Some(index) => same.push((turns[index], 1.0)),
                None => same.extend(turns.iter().map(|&x| (x, -1.0))),
            }
            count += if place.accelerators > 0 { 2.0 } else { 1.0 };
        }
        self.require([same], Le, count - 1.0);
    }

    pub fn solve(&self, until: Instant) -> Outcome {
        let Some(left) = until.checked_duration_since(Instant::now()) else {
            return Outcome::Unknown;
        };
        let mut options = SolveOptions::default();
        options.time_limit = Some(left);
        match self.program.solve_with(options) {
            Ok(outcome) => {
                let is_best = outcome.is_optimal();
                let solution = outcome.into_solution();
                solution.map_or(Outcome::Unknown, |x| Outcome::Found(x.into(), is_best))
            }
            Err(microlp::Error::Infeasible) => Outcome::Impossible,
            Err(_) => Outcome::Unknown,
        }
    }

    pub fn places(&self, solution: &Solution) -> Vec<Place> {
        let is_set = |x: &Variable| solution.var_value(*x) > 0.5;
        let place = |(at, turns): (&Vec<Sum>, &Vec<Variable>)| Place {
            core: (at.iter().position(|sum| sum.iter().any(|(x, _)| is_set(x)))).unwrap_or(0),
            accelerators: turns.iter().position(is_set).map_or(0, |index| index + 1),
        };
        self.at.iter().zip(&self.turns).map(place).collect()
    }
}
