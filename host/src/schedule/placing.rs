//! From the places of each state's tasks to one layout, and the layout with the most throughput.

use std::cell::Cell;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sidecore_ipc::atoms::fec::VITERBI;
use sidecore_schedule::{Place, Refusal};

use super::Platform;
use super::graph::{Graph, Role, spread};
use crate::costs::{Costs, Outline};
use crate::{Error, Layout, LinkLayout, Processor, Program};

/// How long the solver may take for all of a program's states.
pub(super) const PATIENCE: Duration = Duration::from_secs(8);

/// And when a program is loaded.
const HASTE: Duration = Duration::from_secs(2);

/// The least gain in throughput for which a state is spread unasked.
const WORTHWHILE: f64 = 1.1;

/// Solves each graph. Links cannot move when the state changes, so the first graph places them.
pub(super) fn in_turn<T>(
    graphs: &mut [Graph],
    patience: Duration,
    mut solve: impl FnMut(&mut Graph) -> Result<(Vec<Place>, T), Refusal>,
) -> Result<Vec<(Vec<Place>, T)>, Refusal> {
    let (start, count) = (Instant::now(), graphs.len());
    let mut links: Vec<(Role, Place)> = Vec::new();
    let mut solved = Vec::new();
    for (index, graph) in graphs.iter_mut().enumerate() {
        for (task, role) in graph.problem.tasks.iter_mut().zip(&graph.roles) {
            if let Some((_, place)) = links.iter().find(|(link, _)| link == role) {
                task.offload = task.offload.filter(|_| place.accelerators > 0);
                match &mut task.offload {
                    Some(offload) => {
                        (offload.is_required, offload.most) = (true, place.accelerators)
                    }
                    None => task.pin = Some(place.core),
                }
            }
        }
        // The dearest states come first, and need the most time.
        let share = patience.saturating_sub(start.elapsed()) / (count - index).min(3) as u32;
        graph.problem.patience = share.max(Duration::from_millis(20));
        let (places, result) = solve(graph)?;
        if index == 0 {
            links.extend(graph.roles.iter().copied().zip(places.iter().copied()));
            links.retain(|(role, _)| matches!(role, Role::Link(_)));
        }
        solved.push((places, result));
    }
    Ok(solved)
}

/// The layout with each graph's tasks at its `places`, and for each task its first accelerator.
pub(super) fn layout(
    outline: &Outline,
    graphs: &[Graph],
    places: &[Vec<Place>],
) -> (Layout, Vec<Vec<usize>>) {
    let is_step = |role: &Role| matches!(role, Role::Step(_));
    let before_links = graphs.iter().zip(places).map(|(graph, places)| {
        let tasks = graph.roles.iter().zip(places);
        let early = tasks.filter(|(role, place)| is_step(role) || place.accelerators > 1);
        early.map(|(_, place)| place.accelerators).sum()
    });
    let before_links: usize = before_links.max().unwrap_or(0);
    let mut links = vec![LinkLayout::from(crate::Place::Core(0)); outline.links.len()];
    let mut all_firsts = Vec::new();
    for (graph, places) in graphs.iter().zip(places) {
        // Accelerators that take turns are the first ones. Other steps' follow, and then links'.
        let turns = places.iter().map(|x| x.accelerators).find(|x| *x > 1);
        let (mut next_step, mut next_link) = (turns.unwrap_or(0), before_links);
        let (mut firsts, mut steps) = (Vec::new(), Vec::new());
        for (role, place) in graph.roles.iter().zip(places) {
            let next = if is_step(role) {
                &mut next_step
            } else {
                &mut next_link
            };
            let (at, first) = match place.accelerators {
                0 => (crate::Place::Core(place.core), 0),
                1 => (
                    crate::Place::Accelerator(*next),
                    std::mem::replace(next, *next + 1),
                ),
                turns => (crate::Place::Turns(turns), 0),
            };
            firsts.push(first);
            match role {
                Role::Link(link) if all_firsts.is_empty() => links[*link].place = at,
                Role::Home if steps.is_empty() => steps.push(at),
                Role::Step(_) => steps.push(at),
                _ => {}
            }
        }
        if let Some((index, state)) = spread(outline).zip(graph.state) {
            let link = &mut links[index];
            if steps[0] != crate::Place::Core(0) {
                link.place = steps[0];
            } else if steps.iter().any(|at| *at != steps[0]) {
                link.states
                    .resize(outline.links[index].states.len(), Vec::new());
                link.states[state] = steps;
            }
        }
        all_firsts.push(firsts);
    }
    (Layout::new(links), all_firsts)
}

/// The most that a program sustains.
pub(super) struct Fastest {
    pub sample_rate: f64,
    /// The atom, with its state.
    pub bottleneck: String,
    /// What else would help, to follow a clause.
    pub advice: &'static str,
}

pub(super) fn fastest(graphs: &mut [Graph], patience: Duration) -> Result<Fastest, Error> {
    let solved = in_turn(graphs, patience, |graph| {
        let balance = graph.problem.balance()?;
        let task = &graph.problem.tasks[balance.bottleneck];
        let is_offloaded = balance.places[balance.bottleneck].accelerators > 0;
        let advice = match task.offload {
            Some(_) if task.name.starts_with(VITERBI) => ", or add accelerators",
            _ if is_offloaded || task.cost * 10 > balance.period * 9 => {
                ", or make that atom cheaper"
            }
            _ => ", or add cores",
        };
        let fastest = Fastest {
            sample_rate: graph.items / (balance.period.max(1) as f64 * graph.tick),
            bottleneck: match graph.state {
                Some(_) => format!("{} in {:?}", task.name, graph.name),
                None => task.name.clone(),
            },
            advice,
        };
        Ok((balance.places, fastest))
    });
    let states = solved
        .map_err(invalid)?
        .into_iter()
        .map(|(_, fastest)| fastest);
    let slowest = states.min_by(|a, b| a.sample_rate.total_cmp(&b.sample_rate));
    slowest.ok_or_else(|| Error::Invalid("the program has nothing to schedule".into()))
}

fn invalid(refusal: Refusal) -> Error {
    Error::Invalid(refusal.to_string())
}

/// Groups a program's atoms into stages, for the most throughput on so many `cores`.
pub(super) fn stages(outline: &Outline, cores: usize) -> Result<Layout, Error> {
    let mut graphs = Graph::all(outline, &Platform::new(cores))?;
    let solved = in_turn(&mut graphs, HASTE, |graph| {
        let problem = &mut graph.problem;
        let alone: u64 = problem.tasks.iter().map(|task| task.cost).sum();
        if graph.state.is_none() {
            // Links go from core to core in order. Only their output comes back.
            problem.is_pipeline = true;
            problem.edges.pop();
        }
        let mut balance = problem.balance()?;
        let is_free = problem.tasks.iter().all(|task| task.pin.unwrap_or(0) == 0);
        if is_free && WORTHWHILE * balance.period as f64 > alone as f64 {
            balance.places.iter_mut().for_each(|place| place.core = 0);
        }
        Ok((balance.places, ()))
    });
    let places: Vec<_> = solved.map_err(invalid)?.into_iter().map(|x| x.0).collect();
    Ok(layout(outline, &graphs, &places).0)
}

/// The stages of a program that has no layout, on all of `processor`'s cores.
pub(crate) fn automatic(program: &Program, processor: &Processor) -> Result<Option<Layout>, Error> {
    thread_local! {
        /// The programs that are loaded to be measured stay on one core.
        static IS_MEASURING: Cell<bool> = const { Cell::new(false) };
    }
    static LATEST: Mutex<Vec<(Outline, usize, Layout)>> = Mutex::new(Vec::new());

    if program.atoms().nth(1).is_none() || IS_MEASURING.replace(true) {
        return Ok(None);
    }
    let outline = Costs::of(processor).and_then(|costs| costs.outline(program));
    IS_MEASURING.set(false);
    let (outline, cores) = (outline?, processor.cores());
    if let Some((.., layout)) = (LATEST.lock().iter()).find(|x| x.0 == outline && x.1 == cores) {
        return Ok(Some(layout.clone()));
    }
    let layout = stages(&outline, cores)?;
    let mut latest = LATEST.lock();
    latest.truncate(15);
    latest.insert(0, (outline, cores, layout.clone()));
    Ok(Some(layout))
}
