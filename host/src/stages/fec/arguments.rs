//! From GNU Radio's description of a code to a checked design.

use sidecore_kernels::fec::{
    Code, Design, Frame, MAX_FIRING, MAX_PATTERN, MEMORY, Pattern, STATES,
};

use crate::Error;

/// How frames begin and end. The numbers are GNU Radio's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The code runs on for ever, and the frame size does not matter.
    #[default]
    Streaming = 0,
    /// Six more bits bring each frame back to the start state.
    Terminated = 1,
    /// Each frame begins in the start state, and just stops.
    Truncated = 2,
}

impl TryFrom<u64> for Mode {
    type Error = Error;

    fn try_from(number: u64) -> Result<Self, Error> {
        let problem = match number {
            0 => return Ok(Self::Streaming),
            1 => return Ok(Self::Terminated),
            2 => return Ok(Self::Truncated),
            3 => "CC_TAILBITING is not supported".into(),
            _ => format!("there is no mode {number}"),
        };
        invalid(format!(
            "{problem}. Use CC_STREAMING, CC_TERMINATED or CC_TRUNCATED."
        ))
    }
}

/// A code, in the terms of GNU Radio's `cc_encoder` and `cc_decoder`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arguments {
    /// The bits that a frame carries.
    pub frame_size: usize,
    /// The constraint length: 7.
    pub k: usize,
    /// Coded bits for each bit: 2, 3 or 4.
    pub rate: usize,
    /// That many polynomials. Bit 0 taps the newest bit, and a negative one inverts its output.
    pub polys: Vec<i32>,
    /// The six bits before the stream, or before each frame, with the newest in bit 0.
    pub start_state: usize,
    /// The state in which frames end, if the mode does not say.
    pub end_state: Option<usize>,
    /// How frames begin and end.
    pub mode: Mode,
    /// Whether zeros fill up the last byte of a terminated frame's coded tail.
    pub padded: bool,
}

fn invalid<T>(message: String) -> Result<T, Error> {
    Err(Error::Invalid(message))
}

fn state(name: &str, state: usize) -> Result<u8, Error> {
    if state >= STATES {
        return invalid(format!("{name} is {state}, and must be from 0 to 63"));
    }
    Ok(state as u8)
}

/// Reads a pattern such as `"1101"`, for a code of `rate`.
fn pattern(puncpat: &str, rate: usize) -> Result<Pattern, Error> {
    let (length, ones) = (puncpat.len(), puncpat.matches('1').count());
    if !(1..=MAX_PATTERN).contains(&length) || ones + puncpat.matches('0').count() != length {
        return invalid(format!(
            "puncpat is {puncpat:?}, and must be 1 to {MAX_PATTERN} ones and zeros. \"11\" sends \
             every coded bit, and \"1110\" drops each fourth."
        ));
    }
    let mask = (puncpat.bytes().rev()).fold(0, |mask, digit| mask << 1 | u64::from(digit == b'1'));
    match Pattern::new(mask, length) {
        Ok(pattern) if ones * rate >= length => Ok(pattern),
        _ => invalid(format!(
            "puncpat is {puncpat:?}, which sends fewer bits than it carries. Keep at least {} ones.",
            length.div_ceil(rate)
        )),
    }
}

impl Arguments {
    fn code(&self, puncpat: &str) -> Result<Code, Error> {
        let Self { k, rate, polys, .. } = self;
        if *k != MEMORY + 1 {
            return invalid(format!(
                "k is {k}, and only a constraint length of 7 is supported"
            ));
        }
        if !(2..=4).contains(rate) {
            return invalid(format!(
                "rate is {rate}, and must be 2, 3 or 4: the coded bits for each bit. For rates \
                 such as 3/4, use 2 and a puncpat."
            ));
        }
        match Code::new(polys, pattern(puncpat, *rate)?) {
            Ok(code) if polys.len() == *rate => Ok(code),
            _ => invalid(format!(
                "polys is {polys:?}, and must be {rate} numbers from 1 to 127, negative to \
                 invert. The usual two are [109, 79]."
            )),
        }
    }

    /// Checks the arguments, and adds `puncpat`: a `1` for each coded bit that is sent, and a `0`
    /// for each that is not.
    pub fn design(&self, puncpat: &str) -> Result<Design, Error> {
        let (code, bits) = (self.code(puncpat)?, self.frame_size);
        let start = state("start_state", self.start_state)?;
        let end = self.end_state.map(|end| state("end_state", end));
        let truncated = Frame {
            start,
            end: end.transpose()?,
            ..Frame::truncated(bits)
        };
        let tail = MEMORY * self.rate;
        let terminated = Frame {
            tail: MEMORY,
            padding: usize::from(self.padded) * (tail.next_multiple_of(8) - tail) / self.rate,
            end: truncated.end.or(Some(start)),
            ..truncated
        };
        let design = match self.mode {
            Mode::Streaming => Design::streaming(code, start),
            Mode::Terminated => Design::framed(code, terminated),
            Mode::Truncated => Design::framed(code, truncated),
        };
        let most = MAX_FIRING - 2 * MEMORY;
        design.or_else(|_| {
            invalid(if (1..=most).contains(&bits) {
                format!(
                    "frames of {bits} bits and puncpat {puncpat:?} start together again only after \
                     more than {MAX_FIRING} bits. Use a frame_size that holds whole patterns."
                )
            } else {
                format!("frame_size is {bits}, and must be from 1 to {most}")
            })
        })
    }
}
