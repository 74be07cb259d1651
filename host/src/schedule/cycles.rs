//! From the start times of a schedule to the order of each core's stages.

use sidecore_schedule::{Job, Plan};

use super::graph::{Graph, Role, spread};
use crate::costs::Outline;
use crate::{Layout, LinkOrder, Order};

/// The order in which the `plans` have the stages of `layout` start. Links keep that of the first.
pub(super) fn order(outline: &Outline, layout: &Layout, graphs: &[Graph], plans: &[Plan]) -> Order {
    let mut links = vec![LinkOrder::default(); layout.links.len()];
    for (index, (graph, plan)) in graphs.iter().zip(plans).enumerate() {
        let mut steps = Vec::new();
        for (role, position) in graph.roles.iter().zip(positions(graph, plan)) {
            match role {
                Role::Link(link) if index == 0 => links[*link].position = position,
                Role::Home if steps.is_empty() => steps.push(position),
                Role::Step(_) => steps.push(position),
                _ => {}
            }
        }
        if let Some((link, state)) = spread(outline).zip(graph.state) {
            if index == 0 {
                links[link].position = steps[0];
            }
            let placed = &layout.links[link].states;
            links[link].states.resize(placed.len(), Vec::new());
            if placed.get(state).is_some_and(|placed| !placed.is_empty()) {
                links[link].states[state] = steps;
            }
        }
    }
    Order { links }
}

/// For each task: how many stages of its core start before its own, in a period.
fn positions(graph: &Graph, plan: &Plan) -> Vec<u8> {
    let (places, period) = (&plan.places, graph.problem.period.max(1));
    let start = |task: usize| {
        let mut slots = plan.slots.iter();
        let slot = slots.find(|slot| [Job::Task(task), Job::Issue(task)].contains(&slot.job));
        slot.map_or(0, |slot| slot.start % period)
    };
    // Core 0 issues to accelerators that take turns. A single one is no part of any core's cycle.
    let core = |task: usize| match places[task].accelerators {
        0 => Some(places[task].core),
        1 => None,
        _ => Some(0),
    };
    let joins = |task: usize| {
        task > 0 && places[task] == places[task - 1] && places[task].accelerators == 0
    };
    let firsts: Vec<_> = (0..places.len()).filter(|task| !joins(*task)).collect();
    let home = graph.roles.iter().position(|role| *role == Role::Home);
    let position = |first: usize| {
        let Some(own) = core(first) else {
            return 0;
        };
        let shares = |task: &usize| core(*task) == Some(own);
        let mates = || firsts.iter().copied().filter(shares);
        // The firmware starts each round with the machine's head.
        let head = home.filter(shares).unwrap_or(0);
        let origin = (mates().rfind(|task| *task <= head).or(mates().next())).map_or(0, start);
        let phase = |task| ((start(task) + (period - origin)) % period, task);
        let earlier = mates().filter(|task| phase(*task) < phase(first)).count();
        u8::try_from(earlier).unwrap_or(u8::MAX)
    };
    let mut positions = Vec::new();
    for task in 0..places.len() {
        positions.push(match joins(task) {
            true => positions[task - 1],
            false => position(task),
        });
    }
    positions
}
