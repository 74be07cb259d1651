//! The order in which each core calls its stages.

use super::{Layout, invalid};
use crate::Error;

/// Where one link, and each of its steps, comes in its core's cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LinkOrder {
    /// Of an atom, or of a machine as a whole.
    pub position: u8,
    /// One for each place in [`LinkLayout::states`](super::LinkLayout::states). A state that has
    /// no list, or an empty one, has zeros.
    pub states: Vec<Vec<u8>>,
}

/// The order in which the cores of a [`Layout`] call their stages. It changes no bit of the output.
///
/// A stage has the position of its first atom. A core goes round its stages from the lowest position
/// to the highest, and skips those that have no work. Of equal ones, the latest in the program
/// comes first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Order {
    /// One for each link of the program.
    pub links: Vec<LinkOrder>,
}

impl Order {
    pub(crate) fn check(&self, layout: Option<&Layout>) -> Result<(), Error> {
        let missing = || invalid("is missing, and an order needs one. Call laid_out first.".into());
        let layout = layout.ok_or_else(missing)?;
        let (placed, ordered) = (layout.links.len(), self.links.len());
        if placed != ordered {
            return Err(invalid(format!(
                "has {placed} links, and the order has {ordered}"
            )));
        }
        for (index, (link, order)) in layout.links.iter().zip(&self.links).enumerate() {
            for (state, positions) in order.states.iter().enumerate() {
                let (placed, ordered) =
                    (link.states.get(state).map_or(0, Vec::len), positions.len());
                if ordered != 0 && ordered != placed {
                    return Err(invalid(format!(
                        "of link {index} places {placed} steps of state {state}, and the order \
                         has {ordered}"
                    )));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn of_link(&self, link: usize) -> u8 {
        self.links.get(link).map_or(0, |link| link.position)
    }

    pub(crate) fn of_step(&self, link: usize, state: usize, step: usize) -> u8 {
        let steps = self.links.get(link).and_then(|link| link.states.get(state));
        (steps.and_then(|steps| steps.get(step))).map_or(0, |position| *position)
    }
}
