//! Turns `seq`, `choose`, `repeat` and events into states that name their successors.

use sidecore_ipc::machine::{END, Exit};

use super::{State, Step};
use crate::Error;
use crate::describe::Enquiry;
use crate::part::{self, MAX_CHOICES, Tree};

/// A part, and the number of its first state. States are numbered in the order written.
type Start<'a> = (&'a Tree, usize);

/// Where the states of a part go. `None` is the machine's end.
#[derive(Clone, Default)]
struct Around<'a> {
    after: Option<Start<'a>>,
    give_up: Option<Start<'a>>,
    /// Outermost first.
    events: Vec<(u8, Option<Start<'a>>)>,
}

/// The states of `tree`. The first is where it starts.
pub(super) fn flatten(tree: &Tree, enquiry: &mut Enquiry<'_>) -> Result<Vec<State>, Error> {
    let mut states = Vec::new();
    add(tree, Around::default(), &mut states, enquiry)?;
    Ok(states)
}

fn add<'a>(
    tree: &'a Tree,
    mut around: Around<'a>,
    states: &mut Vec<State>,
    enquiry: &mut Enquiry<'_>,
) -> Result<(), Error> {
    let itself = Some((tree, states.len()));
    match tree {
        Tree::State(state) => states.push(describe(state, &around, enquiry)?),
        Tree::Repeat(_) => (around.after, around.give_up) = (itself, itself),
        Tree::Until { events, .. } => around.events.push((*events, around.after)),
        Tree::RestartOn { events, .. } => around.events.push((*events, itself)),
        _ => {}
    }
    let children = tree.children();
    for (index, child) in children.iter().enumerate() {
        let mut around = around.clone();
        if let (Tree::Seq(_), Some(next)) = (tree, children.get(index + 1)) {
            around.after = Some((next, states.len() + child.count()));
        }
        add(child, around, states, enquiry)?;
    }
    Ok(())
}

fn describe(
    written: &part::State,
    around: &Around<'_>,
    enquiry: &mut Enquiry<'_>,
) -> Result<State, Error> {
    let names: Vec<_> = written.atoms.iter().map(|atom| &atom.name[..]).collect();
    let mut state = State {
        name: (written.name.clone()).unwrap_or_else(|| names.join(" >> ")),
        times: written.times,
        steps: Vec::new(),
        exits: Vec::new(),
        give_up: first_state(around.give_up),
    };
    for atom in &written.atoms {
        let step = Step::new(atom.clone(), &state.to_string(), enquiry)?;
        state.steps.push(step);
    }
    let last = state.steps.iter().rfind(|step| !step.is_tap());
    let last = last.unwrap_or(&state.steps[0]);
    let choices = last.rates.choices.clamp(1, MAX_CHOICES) as usize;
    for choice in 0..choices {
        let target = around
            .after
            .map_or(Ok(END), |after| enter(after, choice, choices));
        let target = target.map_err(|branches| {
            Error::Invalid(match last.rates.choices {
                0 => format!(
                    "{state} comes before a choose of {branches} branches, but {last} is no rule"
                ),
                choices => format!(
                    "{state}: {last} has {choices} choices, but the choose after it has \
                     {branches} branches"
                ),
            })
        })?;
        state.exits.push(Exit { events: 0, target });
    }
    state
        .exits
        .extend(around.events.iter().rev().map(|(events, start)| Exit {
            events: (*events).into(),
            target: first_state(*start),
        }));
    Ok(state)
}

/// Where choice 0 leads, which is the first state as written.
fn first_state(start: Option<Start<'_>>) -> u16 {
    start.map_or(END, |(_, first)| first as u16)
}

/// The state in which a part starts, or the branches of a `choose` that has not `choices`.
fn enter((tree, first): Start<'_>, choice: usize, choices: usize) -> Result<u16, usize> {
    match (tree, tree.children()) {
        (_, []) => Ok(first as u16),
        (Tree::Choose(_), branches) if branches.len() != choices => Err(branches.len()),
        (Tree::Choose(_), branches) => {
            let before: usize = branches[..choice].iter().map(Tree::count).sum();
            enter((&branches[choice], first + before), choice, choices)
        }
        (_, [child, ..]) => enter((child, first), choice, choices),
    }
}
