//! The convolutional encoder, whose state is its last six bits, and the Viterbi decoder, whose
//! state is the quantised values that its next window shares with its last.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::fec as atoms;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::fec::{Code, Decoder, Design, Encoder, Frame, Pattern};
use sidecore_kernels::{Error, Isa};
use zerocopy::{FromBytes, IntoBytes};

/// See [`atoms::ENCODE`].
pub const ENCODE: AtomType = AtomType {
    name: atoms::ENCODE,
    build: build_encode,
};

/// See [`atoms::VITERBI`].
pub const VITERBI: AtomType = AtomType {
    name: atoms::VITERBI,
    build: build_viterbi,
};

/// What a step of the trellis is worth: an addition for each branch, and a comparison for each state.
const STEP_COST: usize = 192;

fn design(coding: &atoms::Coding) -> Result<Design, Error> {
    let state = |state: u32| u8::try_from(state).or(Err(Error::OutOfRange));
    let mask = u64::from(coding.pattern[0]) | u64::from(coding.pattern[1]) << 32;
    let pattern = Pattern::new(mask, coding.pattern_length as usize)?;
    let polynomials = coding.polynomials.map(i32::from);
    let unused = polynomials.iter().rev().take_while(|x| **x == 0).count();
    let code = Code::new(&polynomials[..polynomials.len() - unused], pattern)?;
    if coding.bits == 0 {
        return Design::streaming(code, state(coding.start)?);
    }
    let end = Some(coding.end).filter(|end| *end != atoms::ANY_STATE);
    let frame = Frame {
        bits: coding.bits as usize,
        tail: coding.tail as usize,
        padding: coding.padding as usize,
        start: state(coding.start)?,
        end: end.map(state).transpose()?,
    };
    Design::framed(code, frame)
}

/// The design, and the input's format, which has to be one of `formats`.
fn parse(parameters: &[u8], formats: &[Format]) -> Result<(Design, Format), Refusal> {
    let coding = atoms::Coding::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let format = Format::from_code(coding.format).filter(|format| formats.contains(format));
    let design = design(&coding).map_err(crate::refusal)?;
    Ok((design, format.ok_or(Refusal::Parameters)?))
}

struct Encode {
    kernel: Encoder,
    rates: Rates,
}

fn build_encode(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (design, format) = parse(parameters, &[Format::Byte])?;
    let (takes, emits) = design.encoder_rates();
    let rates = Rates::default()
        .takes(takes, format)
        .emits(emits, format)
        .costs(8 * emits);
    let kernel = Encoder::new(&design);
    Ok(Box::new(Encode { kernel, rates }))
}

impl Atom for Encode {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.kernel.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.kernel.state().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let state = u8::read_from_bytes(state).or(Err(Refusal::State))?;
        self.kernel.set_state(state);
        Ok(())
    }
}

struct Viterbi {
    kernel: Decoder,
    format: Format,
    rates: Rates,
}

fn build_viterbi(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (design, format) = parse(parameters, &[Format::Real16, Format::Real32])?;
    let (takes, emits) = design.decoder_rates();
    let (bits, steps) = design.unit();
    let rates = Rates::default()
        .takes(takes, format)
        .emits(emits, Format::Byte)
        .latency(design.decoder_latency())
        .costs(emits / bits * steps * STEP_COST);
    let kernel = Decoder::new(isa, &design).map_err(crate::refusal)?;
    Ok(Box::new(Viterbi {
        kernel,
        format,
        rates,
    }))
}

impl Atom for Viterbi {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        match self.format {
            Format::Real16 => self.kernel.run::<i16>(ports.input(0), ports.output(0)),
            _ => self.kernel.run::<i32>(ports.input(0), ports.output(0)),
        }
    }

    #[cfg(not(target_os = "none"))]
    fn pass(&mut self, input: &[u8]) -> bool {
        let ports = Ports::new(input, &mut []);
        match self.format {
            _ if input.is_empty() => {}
            Format::Real16 => self.kernel.pass::<i16>(ports.input(0)),
            _ => self.kernel.pass::<i32>(ports.input(0)),
        }
        true
    }

    fn state(&self) -> &[u8] {
        self.kernel.history().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let history = <[i8]>::ref_from_bytes(state).or(Err(Refusal::State))?;
        self.kernel.set_history(history);
        Ok(())
    }
}
