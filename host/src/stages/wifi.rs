//! The 802.11a/g/p receiver and transmitter, whose output's length depends on their input.

use std::sync::LazyLock;

use sidecore_ipc::atoms;

use crate::wifi::{rx, tx};
use crate::{Chain, Error, Format, Program, Signal, Stage, Step};

/// Built once, since each change of scale lowers its stage again.
static RECEIVER: LazyLock<Program> = LazyLock::new(rx::program);

/// From complex samples at the channel's own rate to what an [`rx::Parser`] reads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Receive {
    /// Whether I and Q come in each other's place.
    pub swap_iq: bool,
}

/// Takes out a radio's DC, before a shift would move that among a channel's tones.
#[derive(Clone, Copy, Debug)]
pub struct Centre {
    /// The sample rate over the channel's width.
    pub oversampling: f64,
}

/// From [requests](tx::request) to complex samples, whose rms is 0.25 during a frame.
#[derive(Clone, Copy, Debug)]
pub struct Transmit;

impl Stage for Centre {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let (input, block) = (chain.narrow(), (64.0 * self.oversampling).ceil() as u32);
        chain.push(Step::new(atoms::dc::CENTRE, block.to_le_bytes(), input));
        Ok(())
    }
}

impl Stage for Receive {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.narrow();
        if input.format != Format::Complex16 {
            return Err(Error::Invalid(format!(
                "the receiver takes complex samples, and is given {input}"
            )));
        }
        if self.swap_iq {
            chain.push(Step::new(atoms::SWAP_IQ, [], input));
        }
        chain.push_machine(RECEIVER.clone(), Signal::BYTES, rx::PADDING);
        Ok(())
    }

    fn length(&self, _: u64) -> u64 {
        0
    }

    /// How long after a frame's end its last symbol may still wait.
    fn memory(&self) -> u64 {
        64
    }

    fn takes_bursts(&self) -> bool {
        true
    }
}

impl Stage for Transmit {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.signal();
        if input.format != Format::Byte {
            return Err(Error::Invalid(format!(
                "the transmitter takes bytes, and is given {input}"
            )));
        }
        chain.push_machine(tx::program(), Signal::narrow(true, tx::SCALE), 0);
        Ok(())
    }

    fn length(&self, _: u64) -> u64 {
        0
    }
}
