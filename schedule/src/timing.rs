//! Exact start times for an assignment, in whole numbers.

use crate::atoms::Atom;
use crate::{Place, Problem};

/// The atoms, with their places settled.
pub(crate) struct Timing<'a> {
    atoms: &'a [Atom],
    period: i64,
    /// What each atom takes.
    times: Vec<i64>,
    /// The atoms that hold each core.
    cores: Vec<Vec<usize>>,
}

impl<'a> Timing<'a> {
    pub fn new(problem: &Problem, atoms: &'a [Atom], places: &[Place], period: u64) -> Self {
        let (mut times, mut cores) = (Vec::new(), vec![Vec::new(); problem.cores]);
        for (index, atom) in atoms.iter().enumerate() {
            let (time, core) = problem.demand(atom, places);
            times.push(time as i64);
            if let Some(core) = core {
                cores[core].push(index);
            }
        }
        Self {
            atoms,
            period: period as i64,
            times,
            cores,
        }
    }

    /// Start times, with each atom at what `start` makes of the time when it is ready.
    fn forward(&self, start: impl Fn(usize, i64) -> i64) -> Vec<f64> {
        let mut starts: Vec<i64> = Vec::new();
        for (index, atom) in self.atoms.iter().enumerate() {
            let ends = atom.after.iter().map(|&x| starts[x] + self.times[x]);
            starts.push(start(index, ends.max().unwrap_or(0)));
        }
        starts.into_iter().map(|start| start as f64).collect()
    }

    /// Start times if no atom had to wait for its core.
    pub fn eager(&self) -> Vec<f64> {
        self.forward(|_, ready| ready)
    }

    /// Start times that work for any assignment that keeps up: each core's atoms back to back.
    pub fn packed(&self) -> Vec<f64> {
        let mut phases = vec![None; self.atoms.len()];
        for atoms in &self.cores {
            let mut phase = 0;
            for &atom in atoms {
                phases[atom] = Some(phase);
                phase += self.times[atom];
            }
        }
        self.forward(|atom, ready| {
            ready + phases[atom].map_or(0, |phase| (phase - ready).rem_euclid(self.period))
        })
    }

    /// The earliest start times with each core's cycle in the order of `rough`, if it can be kept.
    pub fn settle(&self, rough: &[f64]) -> Option<Vec<u64>> {
        // Each says that an atom starts at least so long after another.
        let mut gaps = Vec::new();
        for (index, atom) in self.atoms.iter().enumerate() {
            gaps.extend(atom.after.iter().map(|&x| (x, index, self.times[x])));
        }
        // An atom's middle is far from its neighbours', so the solver's rounding cannot swap them.
        let middle =
            |atom: usize| (rough[atom] + self.times[atom] as f64 / 2.0) / self.period as f64;
        for atoms in &self.cores {
            let mut cycle = atoms.clone();
            cycle.sort_by(|&a, &b| middle(a).fract().total_cmp(&middle(b).fract()));
            for (at, &atom) in cycle.iter().enumerate() {
                let next = cycle[(at + 1) % cycle.len()];
                let wraps = i64::from(at + 1 == cycle.len());
                let laps = middle(next) as i64 - middle(atom) as i64 - wraps;
                gaps.push((atom, next, self.times[atom] + laps * self.period));
            }
        }
        gaps.sort_unstable();

        // Bellman and Ford's longest paths. Times that never settle mean a cycle over the period.
        let mut starts = vec![0_i128; self.atoms.len()];
        for _ in 0..=starts.len() {
            let mut is_settled = true;
            for &(first, second, gap) in &gaps {
                let earliest = starts[first] + i128::from(gap);
                is_settled &= starts[second] >= earliest;
                starts[second] = starts[second].max(earliest);
            }
            if is_settled {
                return starts.into_iter().map(|x| x.try_into().ok()).collect();
            }
        }
        None
    }

    /// The pairs of atoms that would hold a core at once, in this period or another.
    pub fn collisions(&self, starts: &[f64]) -> Vec<(usize, usize)> {
        let period = self.period as f64;
        let collide = |&(a, b): &(usize, usize)| {
            let (apart, slack) = ((starts[b] - starts[a]).rem_euclid(period), period * 1e-7);
            apart + slack < self.times[a] as f64 || apart - slack > period - self.times[b] as f64
        };
        let mut pairs = Vec::new();
        for atoms in &self.cores {
            for (at, &b) in atoms.iter().enumerate() {
                pairs.extend(atoms[..at].iter().map(|&a| (a, b)).filter(collide));
            }
        }
        pairs
    }

    /// The longest atom on the longest path.
    pub fn bottleneck(&self) -> usize {
        let starts = self.eager();
        let end = |atom: &usize| starts[*atom] as i64 + self.times[*atom];
        let before = |atom: &usize| self.atoms[*atom].after.iter().copied().max_by_key(end);
        let path = std::iter::successors((0..starts.len()).max_by_key(end), before);
        path.max_by_key(|atom| self.times[*atom]).unwrap_or(0)
    }
}
