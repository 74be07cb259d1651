//! Tries every assignment and every start time. It shares no code with the solver.

use sidecore_schedule::{Job, Place, Problem};

/// An atom that takes time.
pub struct Piece {
    pub job: Job,
    /// `None` on an accelerator.
    pub core: Option<usize>,
    pub time: u64,
    /// Earlier pieces.
    pub after: Vec<usize>,
}

/// What has to run in each period, with the tasks at `places`.
pub fn pieces(problem: &Problem, places: &[Place]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut then = |after: Vec<usize>, job, core, time| {
        if time == 0 {
            return after;
        }
        pieces.push(Piece {
            job,
            core,
            time,
            after,
        });
        vec![pieces.len() - 1]
    };
    let mut results: Vec<Vec<usize>> = Vec::new();
    for (index, task) in problem.tasks.iter().enumerate() {
        let core = Some(places[index].core);
        let mut inputs = Vec::new();
        for (at, edge) in problem.edges.iter().enumerate().filter(|x| x.1.to == index) {
            let (mut input, source) = (results[edge.from].clone(), Some(places[edge.from].core));
            if source != core {
                input = then(input, Job::Send(at), source, edge.send);
                input = then(input, Job::Receive(at), core, edge.receive);
            }
            inputs.extend(input);
        }
        results.push(
            match task.offload.filter(|_| places[index].accelerators > 0) {
                Some(offload) => {
                    let issued = then(inputs, Job::Issue(index), core, offload.issue);
                    let done = then(issued, Job::Accelerate(index), None, offload.run);
                    then(done, Job::Wait(index), core, offload.wait)
                }
                None => then(inputs, Job::Task(index), core, task.cost),
            },
        );
    }
    pieces
}

/// Every assignment that keeps the rules, however slow.
pub fn assignments(problem: &Problem) -> Vec<Vec<Place>> {
    let mut all = vec![Vec::new()];
    for task in &problem.tasks {
        let counts = (task.offload).map_or(0..=0, |x| usize::from(x.is_required)..=x.most);
        let cores = (0..problem.cores).filter(|core| task.pin.unwrap_or(*core) == *core);
        let choices = cores.flat_map(|core| {
            (counts.clone()).map(move |accelerators| Place { core, accelerators })
        });
        all = choices
            .flat_map(|place| {
                all.iter()
                    .map(move |so_far| [&so_far[..], &[place]].concat())
            })
            .collect();
    }
    all.retain(|places| {
        let goes_back = (problem.edges.iter()).any(|x| places[x.from].core > places[x.to].core);
        let mut ends = problem
            .edges
            .iter()
            .flat_map(|x| [(x.from, x.to), (x.to, x.from)]);
        let strays =
            ends.any(|(a, b)| places[a].accelerators > 0 && places[a].core != places[b].core);
        !(problem.neighbours_drive && strays)
            && places.iter().map(|x| x.accelerators).sum::<usize>() <= problem.accelerators
            && !(problem.is_pipeline && goes_back)
            && (problem.together.iter()).all(|x| places[x.0].core == places[x.1].core)
    });
    all
}

/// The time that the busiest core or accelerator needs for each input.
pub fn shortest_period(problem: &Problem, places: &[Place]) -> u64 {
    let mut busy = vec![0; problem.cores];
    for piece in pieces(problem, places) {
        match (piece.core, piece.job) {
            (Some(core), _) => busy[core] += piece.time,
            (None, Job::Accelerate(task)) => {
                busy.push(piece.time.div_ceil(places[task].accelerators as u64));
            }
            _ => unreachable!(),
        }
    }
    busy.into_iter().max().unwrap()
}

/// The least latency, if anything keeps up. The period is at most 64.
pub fn least_latency(problem: &Problem) -> Option<u64> {
    let mut best = u64::MAX;
    for places in assignments(problem) {
        if shortest_period(problem, &places) <= problem.period {
            let (pieces, held) = (pieces(problem, &places), &mut vec![0; problem.cores]);
            try_starts(&pieces, problem.period, &mut Vec::new(), held, &mut best);
        }
    }
    (best < u64::MAX).then_some(best)
}

/// `held` has a bit for each instant of the period at which a core is taken.
fn try_starts(
    pieces: &[Piece],
    period: u64,
    ends: &mut Vec<u64>,
    held: &mut [u64],
    best: &mut u64,
) {
    let mut soonest = ends.clone();
    for piece in &pieces[ends.len()..] {
        soonest.push(piece.time + piece.after.iter().map(|x| soonest[*x]).max().unwrap_or(0));
    }
    let latency = soonest.iter().copied().max().unwrap_or(0);
    if latency >= *best {
        return;
    }
    let Some(piece) = pieces.get(ends.len()) else {
        *best = latency;
        return;
    };
    let ready = soonest[ends.len()] - piece.time;
    // To start a whole period later meets the same neighbours.
    for start in ready..ready + piece.core.map_or(1, |_| period) {
        let instants = (start..start + piece.time).fold(0, |bits, at| bits | 1 << (at % period));
        let (core, instants) = piece.core.map_or((0, 0), |core| (core, instants));
        if held[core] & instants == 0 {
            held[core] ^= instants;
            ends.push(start + piece.time);
            try_starts(pieces, period, ends, held, best);
            ends.pop();
            held[core] ^= instants;
        }
    }
}
