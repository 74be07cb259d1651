//! Removing the atoms that only copy a run of items.

use sidecore_ipc::atoms::LOOPBACK;
use sidecore_ipc::atoms::generic::{LOOK, ZERO};
use sidecore_ipc::describe::STRIDES;
use sidecore_ipc::machine::View;

use super::tables::Permutation;
use super::{State, Step};

pub(super) fn remove(state: &mut State) {
    let mut index = 0;
    while let Some(step) = state.steps.get(index) {
        let Some(view) = copied(step) else {
            index += 1;
            continue;
        };
        let emits = step.rates.emits;
        let is_identity = (view.back, view.takes, view.ahead) == (0, emits, 0);
        // The next atom can do this one's reading if it fires exactly when this one does.
        let heir = state
            .steps
            .get(index + 1)
            .filter(|next| (next.rates.back, next.rates.takes, next.rates.ahead) == (0, emits, 0));
        if is_identity && (heir.is_some() || holds_nothing_back(&state.steps[..=index])) {
            state.steps.remove(index);
        } else if heir.is_some_and(|heir| heir.has(STRIDES)) {
            state.steps.remove(index);
            state.steps[index].view = Some(view);
        } else {
            index += 1;
        }
    }
}

/// Where a step's output lies in its input, if it is one unbroken run of that.
fn copied(step: &Step) -> Option<View> {
    if step.view.is_some() {
        return None;
    }
    if [LOOK, LOOPBACK].contains(&&step.atom.name[..]) {
        return Some(step.reads());
    }
    let places = Permutation::of(step)?.places;
    let skip = u32::from(*places.first()?);
    let is_run = (skip..)
        .zip(&places)
        .all(|(due, place)| due == u32::from(*place) && *place != ZERO);
    is_run.then(|| View {
        skip,
        ..step.reads()
    })
}

/// Whether the last of `steps` has one before it, and always takes all that that has emitted.
fn holds_nothing_back(steps: &[Step]) -> bool {
    matches!(steps, [.., from, to] if from.rates.emits.is_multiple_of(to.rates.takes))
}
