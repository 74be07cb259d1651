//! The Wi-Fi receiver and transmitter, whose output's length depends on their input.

use std::sync::{Arc, LazyLock};

use sidecore_ipc::atoms;

use crate::wifi::{Air, rx, tx};
use crate::{Chain, Error, Format, Program, Signal, Stage, Step};

/// How many steps of 50 ns after a frame's end its last symbol may still wait.
const LAG: u64 = 64;

/// Built once, since each change of scale lowers its stage again.
static RECEIVER: LazyLock<Program> = LazyLock::new(rx::program);

/// From complex samples at the channel's own rate to what an [`rx::Parser`] reads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Receive {
    /// Whether I and Q come in each other's place.
    pub swap_iq: bool,
}

/// As [`Receive`], for 802.11n and ac too. Antennas' samples come in turn.
///
/// With the default air and no channel estimates, it gives way to that on a firmware that has only
/// 802.11a's atoms.
#[derive(Clone, Debug)]
pub struct ReceiveNewer {
    plain: Receive,
    newer: rx::Newer,
    /// Built once, as [`RECEIVER`] is.
    program: Program,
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

/// As [`Transmit`], for 802.11n and ac too. Antennas' samples leave in turn.
#[derive(Clone, Debug)]
pub struct TransmitNewer(Program);

impl Stage for Centre {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let (input, block) = (chain.narrow(), (64.0 * self.oversampling).ceil() as u32);
        chain.push(Step::new(atoms::dc::CENTRE, block.to_le_bytes(), input));
        Ok(())
    }
}

impl Receive {
    fn add(self, chain: &mut Chain, program: &Program, padding: u64) -> Result<(), Error> {
        let input = chain.narrow();
        if input.format != Format::Complex16 {
            return Err(Error::Invalid(format!(
                "the receiver takes complex samples, and is given {input}"
            )));
        }
        if self.swap_iq {
            chain.push(Step::new(atoms::SWAP_IQ, [], input));
        }
        chain.push_machine(program.clone(), Signal::BYTES, padding);
        Ok(())
    }
}

impl Stage for Receive {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        self.add(chain, &RECEIVER, rx::PADDING)
    }

    fn length(&self, _: u64) -> u64 {
        0
    }

    fn memory(&self) -> u64 {
        LAG
    }

    fn takes_bursts(&self) -> bool {
        true
    }
}

impl ReceiveNewer {
    /// `plain`, with the states of `newer`.
    pub fn new(plain: Receive, newer: rx::Newer) -> Result<Self, Error> {
        Ok(Self {
            plain,
            newer,
            program: newer.program()?,
        })
    }
}

impl Stage for ReceiveNewer {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        self.plain.add(chain, &self.program, self.newer.padding())
    }

    fn length(&self, _: u64) -> u64 {
        0
    }

    fn memory(&self) -> u64 {
        LAG * self.newer.air.branches() as u64
    }

    fn takes_bursts(&self) -> bool {
        true
    }

    fn stand_in(&self, catalogue: &[String]) -> Option<Arc<dyn Stage>> {
        let is_plain = self.newer.air == Air::default() && !self.newer.csi;
        let is_lacking = |atom| !catalogue.iter().any(|known| known == atom);
        (is_plain && self.program.atoms().any(is_lacking)).then(|| Arc::new(self.plain) as _)
    }
}

fn transmit(chain: &mut Chain, program: Program) -> Result<(), Error> {
    let input = chain.signal();
    if input.format != Format::Byte {
        return Err(Error::Invalid(format!(
            "the transmitter takes bytes, and is given {input}"
        )));
    }
    chain.push_machine(program, Signal::narrow(true, tx::SCALE), 0);
    Ok(())
}

impl Stage for Transmit {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        transmit(chain, tx::program())
    }

    fn length(&self, _: u64) -> u64 {
        0
    }
}

impl TransmitNewer {
    /// For a stream that carries `air`.
    pub fn new(air: Air) -> Self {
        Self(tx::program_for(air))
    }
}

impl Stage for TransmitNewer {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        transmit(chain, self.0.clone())
    }

    fn length(&self, _: u64) -> u64 {
        0
    }
}
