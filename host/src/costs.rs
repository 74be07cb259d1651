//! What a program costs on a firmware, before it runs.

mod outline;

pub use outline::{Cost, Link, Outline, Overheads, State, Step, Transfer, Unit};

use crate::describe::Enquiry;
use crate::{Error, Processor, Program};

/// The table of one firmware's costs.
pub struct Costs {
    processor: Processor,
}

impl Costs {
    /// The costs that `processor`'s atoms declare.
    pub fn of(processor: &Processor) -> Result<Self, Error> {
        let processor = processor.clone();
        Ok(Self { processor })
    }

    /// `program` as it is compiled for this firmware, with the cost of each step.
    pub fn outline(&self, program: &Program) -> Result<Outline, Error> {
        let mut links = program.outline(&self.processor)?;
        let mut enquiry = Enquiry::new(&self.processor)?;
        for link in &mut links {
            let steps = link.states.iter_mut().flat_map(|state| &mut state.steps);
            for step in link.watcher.iter_mut().chain(steps) {
                let work = f64::from(enquiry.ask(&step.atom, 0)??.0.cost.max(1));
                (step.cost.per_firing, step.cost.worst) = (work, work);
            }
        }
        Ok(Outline {
            unit: Unit::Cycles,
            per_second: 1e9,
            overheads: Overheads::default(),
            buffer: self.processor.0.firmware.buffering().1,
            links,
        })
    }
}
