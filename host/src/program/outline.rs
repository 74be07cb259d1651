//! A program's links, for [`crate::costs`] to put a price on.

use super::{BATCH, Program, Work};
use crate::compiler::{self, outline::lone};
use crate::costs::{Link, State};
use crate::describe::Enquiry;
use crate::{Error, Processor};

impl Program {
    /// Its links as they are compiled for `processor`, at no cost yet.
    pub(crate) fn outline(&self, processor: &Processor) -> Result<Vec<Link>, Error> {
        let (mut links, mut items) = (Vec::new(), 1.0);
        for stage in &self.stages {
            let (label, (watcher, states)) = match &stage.work {
                Work::Machine(part, switches) => {
                    let formats = (stage.input, stage.output);
                    let machine = compiler::compile(part, formats, *switches, processor)?;
                    ("machine", machine.outline())
                }
                Work::Atom(atom) => {
                    let mut step = lone(atom, &mut Enquiry::new(processor)?)?;
                    // About a wire's worth of the program's input passes through at a time.
                    step.call = (BATCH as f64 * f64::min(items, 1.0)
                        / f64::from(step.takes.max(1)))
                    .max(1.0);
                    let state = State {
                        name: atom.name.clone(),
                        times: None,
                        next: Vec::new(),
                        steps: vec![step],
                    };
                    (&atom.name[..], (None, vec![state]))
                }
            };
            let link = Link {
                label: label.into(),
                is_machine: matches!(stage.work, Work::Machine(..)),
                items,
                watcher,
                states,
            };
            items *= link.gain();
            links.push(link);
        }
        Ok(links)
    }
}
