//! Spells a problem out as atoms: the tasks, and what moves their data.

use crate::Problem;

/// What an atom does. Each holds the index of its task or edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Job {
    /// Runs a task on its core.
    Task(usize),
    /// Hands a task to an accelerator.
    Issue(usize),
    /// Runs it there, and leaves the core free.
    Accelerate(usize),
    /// Takes the accelerator's result.
    Wait(usize),
    /// Sends along an edge, to another core.
    Send(usize),
    /// Receives that.
    Receive(usize),
}

/// Where a task runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The core that runs it, or that drives its accelerators.
    pub core: usize,
    /// How many accelerators take turns at it, or 0 if the core runs it.
    pub accelerators: usize,
}

/// An atom that a schedule may need. One that it does not need takes no time.
pub(crate) struct Atom {
    pub job: Job,
    pub cost: u64,
    /// The earlier atoms that it waits for.
    pub after: Vec<usize>,
}

impl Problem {
    /// Each after all that it waits for.
    pub(crate) fn atoms(&self) -> Vec<Atom> {
        let mut atoms = Vec::new();
        let mut add = |job, cost, after| {
            atoms.push(Atom { job, cost, after });
            vec![atoms.len() - 1]
        };
        let mut sent = vec![Vec::new(); self.edges.len()];
        for (index, task) in self.tasks.iter().enumerate() {
            let edges = || self.edges.iter().enumerate();
            let inputs = (edges().filter(|(_, edge)| edge.to == index))
                .flat_map(|(at, edge)| add(Job::Receive(at), edge.receive, sent[at].clone()))
                .collect();
            let mut last = add(Job::Task(index), task.cost, inputs);
            if let Some(offload) = task.offload {
                last = add(Job::Issue(index), offload.issue, last);
                last = add(Job::Accelerate(index), offload.run, last);
                last = add(Job::Wait(index), offload.wait, last);
            }
            for (at, edge) in edges().filter(|(_, edge)| edge.from == index) {
                sent[at] = add(Job::Send(at), edge.send, last.clone());
            }
        }
        atoms
    }

    /// The task that `job` works for.
    pub fn task_of(&self, job: Job) -> usize {
        match job {
            Job::Task(task) | Job::Issue(task) | Job::Accelerate(task) | Job::Wait(task) => task,
            Job::Send(edge) => self.edges[edge].from,
            Job::Receive(edge) => self.edges[edge].to,
        }
    }

    /// The time that `atom` takes with the tasks at `places`, and the core that it holds, if any.
    pub(crate) fn demand(&self, atom: &Atom, places: &[Place]) -> (u64, Option<usize>) {
        let place = places[self.task_of(atom.job)];
        let is_needed = match atom.job {
            Job::Task(_) => place.accelerators == 0,
            Job::Issue(_) | Job::Accelerate(_) | Job::Wait(_) => place.accelerators > 0,
            Job::Send(edge) | Job::Receive(edge) => {
                places[self.edges[edge].from].core != places[self.edges[edge].to].core
            }
        };
        let time = if is_needed { atom.cost } else { 0 };
        let holds = time > 0 && !matches!(atom.job, Job::Accelerate(_));
        (time, holds.then_some(place.core))
    }

    /// Each core's work in a period.
    pub(crate) fn loads(&self, atoms: &[Atom], places: &[Place]) -> Vec<u64> {
        let mut loads = vec![0; self.cores];
        for atom in atoms {
            if let (time, Some(core)) = self.demand(atom, places) {
                loads[core] += time;
            }
        }
        loads
    }

    /// Whether `places` keep every rule that is not about time.
    pub(crate) fn allows(&self, places: &[Place]) -> bool {
        let core = |task: usize| places[task].core;
        let suits = |(task, place): (&crate::Task, &Place)| {
            let least = usize::from(task.offload.is_some_and(|x| x.is_required));
            task.pin.is_none_or(|pin| pin == place.core)
                && (least..=self.most_turns(task)).contains(&place.accelerators)
        };
        let strays = |edge: &crate::Edge| {
            let [from, to] = [places[edge.from], places[edge.to]];
            from.core != to.core && from.accelerators + to.accelerators > 0
        };
        self.tasks.iter().zip(places).all(suits)
            && !(self.neighbours_drive && self.edges.iter().any(strays))
            && places.iter().map(|x| x.accelerators).sum::<usize>() <= self.accelerators
            && self.together.iter().all(|&(a, b)| core(a) == core(b))
            && (!self.is_pipeline || self.edges.iter().all(|x| core(x.from) <= core(x.to)))
    }
}
