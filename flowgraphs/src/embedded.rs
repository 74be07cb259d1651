//! Blocks in a row, inside another program's flowgraph.

use sidecore_blocks::runtime::{Connection, Stepper};

use crate::placement::Placement;
use crate::{AnyHandle, Error, Flowgraph, Item, Result, explain};

/// Blocks in a row that their owner steps, with no flowgraph and no thread of Sidecore's.
/// Neighbouring DSP blocks become one program, as in a flowgraph.
pub struct Embedded {
    /// Never empty.
    blocks: Vec<AnyHandle>,
}

impl Embedded {
    /// Each of `blocks` has one input and one output, but the last may have no output.
    pub fn new(blocks: Vec<AnyHandle>) -> Result<Self> {
        if blocks.is_empty() {
            return Err(Error::Invalid("a chain needs at least one block".into()));
        }
        let unfit = |block: &&AnyHandle| block.inputs().len() != 1 || block.outputs().len() > 1;
        if let Some(block) = blocks.iter().find(unfit) {
            return Err(Error::Invalid(format!(
                "{} cannot be in a chain, whose blocks have one input and one output",
                block.label()
            )));
        }
        // For its checks.
        let mut graph = Flowgraph::new();
        for [from, to] in blocks.array_windows() {
            graph.connect(from, to)?;
        }
        Ok(Self { blocks })
    }

    /// The type of its input, and of its output if it has one.
    pub fn ports(&self) -> (Item, Option<Item>) {
        let (first, last) = (&self.blocks[0], &self.blocks[self.blocks.len() - 1]);
        (first.inputs()[0], last.outputs().first().copied())
    }

    /// As [`Flowgraph::explain`].
    pub fn explain(&self) -> Result<String> {
        explain::text(&self.place()?)
    }

    /// Starts the blocks, for this thread to step.
    pub fn start(&self) -> Result<Stepper> {
        let units = self.place()?.units.into_iter();
        Stepper::start(&units.map(|unit| unit.block).collect::<Vec<_>>())
    }

    fn place(&self) -> Result<Placement> {
        let joint = |place| Connection {
            from: (place - 1, 0),
            to: (place, 0),
        };
        let joints: Vec<_> = (1..self.blocks.len()).map(joint).collect();
        Ok(Placement::new(&self.blocks, &joints, &[])?.with_rates(None))
    }
}
