//! The rate of each chain's stream, as far as any block knows it.

use super::{Placement, Unit};

impl Unit {
    /// The items that it emits for each that it takes, if that is fixed.
    fn gain(&self) -> Option<f64> {
        const FAR: u64 = 1 << 36;
        if let Some(chain) = &self.chain {
            return chain.offload.lock().gain();
        }
        // Tags keep their place in the stream, so they show its rate.
        let mut block = self.block.lock();
        let moved = block
            .carry_tag(2 * FAR)?
            .checked_sub(block.carry_tag(FAR)?)?;
        (moved > 0).then(|| moved as f64 / FAR as f64)
    }

    /// The items in a second on its input and on its output, by its own account.
    fn rates(&self) -> [Option<f64>; 2] {
        match &self.chain {
            Some(chain) => chain.offload.lock().declared_rates(),
            None => self.block.sample_rates(),
        }
    }
}

impl Placement {
    /// Tells each chain its rates. A source that does not know its own has `of_sources`.
    pub(crate) fn with_rates(self, of_sources: Option<f64>) -> Self {
        if self.units.iter().all(|unit| unit.chain.is_none()) {
            return self;
        }
        let mut rates: Vec<_> = self.units.iter().map(Unit::rates).collect();
        for (index, unit) in self.units.iter().enumerate() {
            let feeder = self.edges_into(index).find(|edge| edge.to.1 == 0);
            let input = rates[index][0].or_else(|| rates[feeder?.from.0][1]);
            let output = rates[index][1].or_else(|| match feeder {
                Some(_) => Some(input? * unit.gain()?),
                None => of_sources,
            });
            rates[index] = [input, output];
        }
        for (index, unit) in self.units.iter().enumerate().rev() {
            let mut readers = self.connections.iter().filter(|edge| edge.from.0 == index);
            let output = rates[index][1].or_else(|| readers.find_map(|edge| rates[edge.to.0][0]));
            let is_fed = self.edges_into(index).next().is_some();
            let input = rates[index][0].or_else(|| Some(output.filter(|_| is_fed)? / unit.gain()?));
            rates[index] = [input, output];
            if let Some(chain) = &unit.chain {
                chain.offload.lock().set_rates(rates[index]);
            }
        }
        self
    }
}
