//! The convolutional encoder and the Viterbi decoder.

mod arguments;

use sidecore_ipc::atoms::fec as atoms;
use sidecore_ipc::program::Format;
pub use sidecore_kernels::fec::{Design, Encoder, Frame, STATES};
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};
pub use arguments::{Arguments, Mode};

/// Encodes and punctures bits, a byte each. A last partial frame is dropped.
#[derive(Clone, Debug)]
pub struct Encode(pub Design);

/// Decodes real soft values, positive for a 1 and at any level, to bits. A last partial frame is
/// dropped.
#[derive(Clone, Debug)]
pub struct Viterbi(pub Design);

/// `atom`, which takes `input` if that is `wanted`, and emits bytes.
fn step(
    atom: &'static str,
    design: &Design,
    input: Signal,
    wanted: &[Format],
    (takes, emits): (usize, usize),
) -> Result<Step, Error> {
    if !wanted.contains(&input.format) {
        return Err(Error::Invalid(format!(
            "the {atom} stage cannot take {input}. Encode bytes, and decode real numbers."
        )));
    }
    let (code, frame) = (design.code(), design.frame());
    let (mask, length) = code.pattern().parts();
    let frame = frame.unwrap_or(Frame::truncated(0));
    let parameters = atoms::Coding {
        format: input.format as u32,
        polynomials: std::array::from_fn(|index| *code.polynomials().get(index).unwrap_or(&0)),
        pattern: [mask as u32, (mask >> 32) as u32],
        pattern_length: length as u32,
        start: design.start().into(),
        bits: frame.bits as u32,
        tail: frame.tail as u32,
        padding: frame.padding as u32,
        end: frame.end.map_or(atoms::ANY_STATE, u32::from),
    };
    Ok(Step {
        takes,
        emits,
        ..Step::new(atom, parameters.as_bytes(), Signal::BYTES)
    })
}

impl Stage for Encode {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let (input, rates) = (chain.signal(), self.0.encoder_rates());
        chain.push(step(atoms::ENCODE, &self.0, input, &[Format::Byte], rates)?);
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        self.0.encoded_length(samples)
    }
}

impl Stage for Viterbi {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let (input, rates) = (chain.signal(), self.0.decoder_rates());
        let real = [Format::Real16, Format::Real32];
        chain.push(Step {
            latency: self.0.decoder_latency(),
            ..step(atoms::VITERBI, &self.0, input, &real, rates)?
        });
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        self.0.decoded_length(samples)
    }

    /// What waits for a firing. The atom's own history has no scale.
    fn memory(&self) -> u64 {
        self.0.decoder_rates().0 as u64
    }
}
