//! A discrete-event simulation of a schedule. It shares no code with the solver, and takes from the
//! plan only the places and each core's order: every atom starts as soon as it can.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

use crate::{Job, Plan, Problem};

/// A job for one input.
type Run = (Job, u64);

impl Plan {
    /// Simulates so many `periods` of `problem`, and returns each input's latency. `None` means that
    /// the plan left work undone.
    pub fn replay(&self, problem: &Problem, periods: u8) -> Option<Vec<u64>> {
        let periods = u64::from(periods);
        let needs = self.needs(problem);
        let mut queues = self.queues(problem, periods);
        let mut running: Vec<Option<(u64, Run)>> = vec![None; queues.len()];
        let mut done = HashSet::new();
        let mut latencies = vec![0; periods as usize];
        // A period longer than all the work changes nothing, and might overflow.
        let arrival = |input: u64| input * problem.period.min(1 << 50);
        let mut events: BinaryHeap<_> = (0..periods).map(|x| Reverse(arrival(x))).collect();
        while let Some(Reverse(now)) = events.pop() {
            for unit in &mut running {
                if let Some((_, run)) = unit.take_if(|(end, _)| *end == now) {
                    done.insert(run);
                    latencies[run.1 as usize] = now - arrival(run.1);
                }
            }
            for (unit, queue) in running.iter_mut().zip(&mut queues) {
                let is_ready = |&mut (job, input): &mut Run| {
                    let has = |before: &Job| done.contains(&(*before, input));
                    arrival(input) <= now && needs.get(&job).is_some_and(|x| x.1.iter().all(has))
                };
                if unit.is_none()
                    && let Some(run) = queue.pop_front_if(is_ready)
                {
                    let end = now + needs[&run.0].0;
                    *unit = Some((end, run));
                    events.push(Reverse(end));
                }
            }
        }
        (done.len() as u64 == needs.len() as u64 * periods).then_some(latencies)
    }

    /// Each job that takes time: how long, and after which others.
    fn needs(&self, problem: &Problem) -> HashMap<Job, (u64, Vec<Job>)> {
        let mut needs = HashMap::new();
        let mut chain = |mut after: Vec<Job>, jobs: &[(Job, u64)]| {
            for &(job, time) in jobs.iter().filter(|(_, time)| *time > 0) {
                needs.insert(job, (time, std::mem::replace(&mut after, vec![job])));
            }
            after
        };
        let mut results: Vec<Vec<Job>> = Vec::new();
        for (index, (task, place)) in problem.tasks.iter().zip(&self.places).enumerate() {
            let mut inputs = Vec::new();
            for (at, edge) in problem.edges.iter().enumerate().filter(|x| x.1.to == index) {
                let transfer = [(Job::Send(at), edge.send), (Job::Receive(at), edge.receive)];
                let crosses = self.places[edge.from].core != place.core;
                let transfer = if crosses { &transfer[..] } else { &[] };
                inputs.extend(chain(results[edge.from].clone(), transfer));
            }
            inputs.sort_unstable();
            inputs.dedup();
            results.push(match task.offload.filter(|_| place.accelerators > 0) {
                Some(offload) => {
                    let jobs = [
                        (Job::Issue(index), offload.issue),
                        (Job::Accelerate(index), offload.run),
                        (Job::Wait(index), offload.wait),
                    ];
                    chain(inputs, &jobs)
                }
                None => chain(inputs, &[(Job::Task(index), task.cost)]),
            });
        }
        needs
    }

    /// What each core runs, in order, and then each accelerator.
    fn queues(&self, problem: &Problem, periods: u64) -> Vec<VecDeque<Run>> {
        let mut cores = vec![Vec::new(); problem.cores];
        let mut accelerators = Vec::new();
        for slot in &self.slots {
            if let Job::Accelerate(task) = slot.job {
                let turns = self.places[task].accelerators;
                let inputs = |first| (first as u64..periods).step_by(turns);
                accelerators.extend((0..turns).map(|x| inputs(x).map(|x| (slot.job, x)).collect()));
            } else {
                let (lap, phase) = (slot.start / problem.period, slot.start % problem.period);
                cores[slot.core].extend((0..periods).map(|x| (lap + x, phase, (slot.job, x))));
            }
        }
        let in_order = |mut runs: Vec<(u64, u64, Run)>| {
            runs.sort_unstable();
            runs.into_iter().map(|(.., run)| run).collect()
        };
        cores
            .into_iter()
            .map(in_order)
            .chain(accelerators)
            .collect()
    }
}
