//! Whether a core keeps up with a chain's stream.

use sidecore_host::costs::Costs;
use sidecore_host::{Backend, Feed, Processor, length_after};

use super::Offload;
use crate::{Item, Result, Role};

/// Samples enough for a stage's ratio to show.
const MANY: u64 = 1 << 36;

/// What a core makes of a chain. Both count the samples of its input, or of a transmitter's output.
#[derive(Clone, Debug, PartialEq)]
pub struct Pace {
    /// The most in a second that the core sustains.
    pub sustained: f64,
    /// The stream's, if that is known.
    pub needed: Option<f64>,
    /// What was wrong with the stored costs.
    pub notes: Vec<String>,
}

impl Pace {
    /// The part of the core's time that the chain takes: 0 if the stream's rate is not known.
    pub fn load(&self) -> f64 {
        self.needed.map_or(0.0, |needed| needed / self.sustained)
    }
}

/// The samples in one item.
fn samples(item: Item) -> f64 {
    let size = match item.kind() {
        Some("complex") => 8,
        Some("float" | "int") => 4,
        Some("short") => 2,
        _ => 1,
    };
    (item.size() / size) as f64
}

impl Offload {
    /// Tells it the items in a second on its input, and on its output.
    pub fn set_rates(&mut self, rates: [Option<f64>; 2]) {
        self.rates = rates;
    }

    /// The items in a second on its input and on its output, as its blocks declare them.
    pub fn declared_rates(&self) -> [Option<f64>; 2] {
        let dsp = (self.covered.iter()).filter(|block| matches!(block.lock().role(), Role::Dsp(_)));
        let stages = self.stages().unwrap_or_default();
        let input = (0..stages.len()).zip(dsp).find_map(|(index, block)| {
            let reaching = length_after(&stages[..index], MANY) as f64 / MANY as f64;
            let rate = block.sample_rates()[0]? * samples(*block.inputs().first()?);
            (reaching > 0.0).then(|| rate / reaching / self.input_samples())
        });
        let (first, last) = (self.covered.first(), self.covered.last());
        [
            first.and_then(|block| block.sample_rates()[0]).or(input),
            last.and_then(|block| block.sample_rates()[1]),
        ]
    }

    fn input_samples(&self) -> f64 {
        self.input.0.size() as f64 / self.feed().sample_size() as f64
    }

    /// The items that it emits for each that it takes, unless that depends on the input.
    pub fn gain(&self) -> Option<f64> {
        let emitted = length_after(&self.stages().ok()?, MANY) as f64 / MANY as f64;
        (emitted > 0.0).then(|| emitted * self.input_samples() / samples(self.output()))
    }

    /// What `processor` makes of it, by the table of its costs.
    pub fn pace(&self, processor: &Processor) -> Result<Pace> {
        let chain = self.chain_on(processor)?;
        let costs = Costs::of(processor)?.latency(self.setup.favours());
        let outline = costs.outline(&chain.program())?;
        let (sustained, needed) = match (self.feed(), chain.machine()) {
            (Feed::Bytes, Some(_)) => (
                outline.output_rate(),
                self.rates[1].map(|rate| rate * samples(self.output())),
            ),
            _ => (
                outline.sample_rate(),
                self.rates[0].map(|rate| rate * self.input_samples()),
            ),
        };
        let notes = costs.notes();
        Ok(Pace {
            sustained,
            needed,
            notes,
        })
    }

    /// Its pace on `processor`, if `auto` has to heed that: for a co-processor that nobody named,
    /// whose costs are stored, when the stream's rate is known.
    pub(super) fn pace_for_auto(&self, processor: &Processor) -> Result<Option<Pace>> {
        if processor.backend() != Backend::Remoteproc || self.rates == [None; 2] {
            return Ok(None);
        }
        let is_known = self.setup.resolve()?.automatic && Costs::are_stored_for(processor);
        // A program that cannot be measured fails, or moves, as it is loaded.
        Ok(is_known.then(|| self.pace(processor).ok()).flatten())
    }
}
