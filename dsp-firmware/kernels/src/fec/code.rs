//! What both ends of a link agree on: the code, its puncturing and its frames.

use crate::Error;

/// The past bits that the encoder remembers.
pub const MEMORY: usize = 6;

/// A state is the last [`MEMORY`] bits, with the newest in bit 0.
pub const STATES: usize = 1 << MEMORY;

/// The longest puncturing pattern.
pub const MAX_PATTERN: usize = 64;

/// The most steps before frames and pattern start together again.
pub const MAX_FIRING: usize = 1 << 19;

/// Which coded bits are sent. It repeats, and runs on from one frame into the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern {
    mask: u64,
    length: usize,
}

impl Pattern {
    /// No puncturing.
    pub const ALL: Self = Self { mask: 1, length: 1 };

    /// Sends coded bit i of every `length` if bit i of `mask` is set. One at least must be.
    pub fn new(mask: u64, length: usize) -> Result<Self, Error> {
        if !(1..=MAX_PATTERN).contains(&length) || mask == 0 || mask.ilog2() as usize >= length {
            return Err(Error::OutOfRange);
        }
        let all = mask.count_ones() as usize == length;
        Ok(if all {
            Self::ALL
        } else {
            Self { mask, length }
        })
    }

    /// Its mask and its length.
    pub fn parts(self) -> (u64, usize) {
        (self.mask, self.length)
    }

    /// Whether coded bit `index` is sent.
    pub fn sends(self, index: usize) -> bool {
        self.mask >> (index % self.length) & 1 != 0
    }

    /// How many of the first `coded` bits are sent.
    pub fn sent(self, coded: u64) -> u64 {
        let (periods, rest) = (coded / self.length as u64, coded % self.length as u64);
        let ones = |mask: u64| u64::from(mask.count_ones());
        periods * ones(self.mask) + ones(self.mask & ((1 << rest) - 1))
    }

    /// How many coded bits come before the first that is missing, once `sent` have arrived.
    pub fn covered(self, sent: u64) -> u64 {
        let ones = u64::from(self.mask.count_ones());
        let later = (0..sent % ones).fold(self.mask, |mask, _| mask & (mask - 1));
        (sent / ones)
            .saturating_mul(self.length as u64)
            .saturating_add(later.trailing_zeros().into())
    }

    /// The fewest groups of `coded` bits that hold whole patterns.
    fn period(self, coded: usize) -> usize {
        (1..self.length)
            .find(|count| (coded % self.length * count).is_multiple_of(self.length))
            .unwrap_or(self.length)
    }
}

/// A code of rate 1/2, 1/3 or 1/4, and its puncturing. A *step* is one bit in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    polynomials: [i8; 4],
    rate: usize,
    pattern: Pattern,
}

impl Code {
    /// Takes two to four polynomials, from 1 to 127, whose bit 0 taps the newest bit: 802.11's are
    /// 109 and 79. A negative one inverts its output.
    pub fn new(polynomials: &[i32], pattern: Pattern) -> Result<Self, Error> {
        let fits = |polynomial: &i32| (1..128).contains(&polynomial.unsigned_abs());
        if !(2..=4).contains(&polynomials.len()) || !polynomials.iter().all(fits) {
            return Err(Error::OutOfRange);
        }
        Ok(Self {
            polynomials: core::array::from_fn(|index| *polynomials.get(index).unwrap_or(&0) as i8),
            rate: polynomials.len(),
            pattern,
        })
    }

    /// Its polynomials.
    pub fn polynomials(&self) -> &[i8] {
        &self.polynomials[..self.rate]
    }

    /// Coded bits in a step, before puncturing.
    pub fn rate(&self) -> usize {
        self.rate
    }

    /// Its puncturing.
    pub fn pattern(&self) -> Pattern {
        self.pattern
    }

    /// Soft values in a step, as [`super::Viterbi`] takes them: at rate 1/3, a fourth that is 0.
    pub fn stride(&self) -> usize {
        self.rate.next_multiple_of(2)
    }

    /// The largest soft value that [`super::Viterbi`] tells apart: what ten bits of metric allow.
    pub fn limit(&self) -> i8 {
        [13, 9, 7][self.rate - 2]
    }

    /// The coded bits of a step, the first in bit 0. `register` is the old state, then the new bit.
    #[inline(never)]
    pub fn output(&self, register: usize) -> u8 {
        (self.polynomials().iter().rev()).fold(0, |bits, polynomial| {
            let parity = (register as u8 & polynomial.unsigned_abs()).count_ones() as u8 & 1;
            bits << 1 | parity ^ u8::from(*polynomial < 0)
        })
    }

    /// Whether every polynomial taps both the newest and the oldest bit, as all good codes' do.
    pub(super) fn is_symmetric(&self) -> bool {
        (self.polynomials().iter()).all(|polynomial| polynomial.unsigned_abs() & 0x41 == 0x41)
    }

    /// The steps that a window reads on either side of those that it decides. The less redundancy
    /// is sent, the longer paths take to merge.
    pub fn overlap(&self) -> usize {
        let steps = self.pattern.length;
        let sent = self.pattern.sent((steps * self.rate) as u64) as usize;
        (24 * sent / sent.saturating_sub(steps).max(1)).clamp(48, 192)
    }

    /// How many values are sent for the first `steps`.
    pub fn sent(&self, steps: u64) -> u64 {
        self.pattern.sent(steps.saturating_mul(self.rate as u64))
    }

    /// The fewest steps that hold whole patterns.
    pub(super) fn period(&self) -> usize {
        self.pattern.period(self.rate)
    }
}

/// The shape of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    /// The bits that it carries.
    pub bits: usize,
    /// The steps after them, which lead to `end`: 0 or [`MEMORY`].
    pub tail: usize,
    /// Steps' worth of zeros after those, which mean nothing.
    pub padding: usize,
    /// The state that it starts in.
    pub start: u8,
    /// The state after the tail, if that is known.
    pub end: Option<u8>,
}

impl Frame {
    /// `bits` from state 0, then six zeros.
    pub fn terminated(bits: usize) -> Self {
        Self {
            tail: MEMORY,
            end: Some(0),
            ..Self::truncated(bits)
        }
    }

    /// `bits` from state 0, and no more.
    pub fn truncated(bits: usize) -> Self {
        Self {
            bits,
            tail: 0,
            padding: 0,
            start: 0,
            end: None,
        }
    }

    /// All its steps.
    pub fn steps(&self) -> usize {
        self.bits + self.tail + self.padding
    }
}

/// How a stream is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Design {
    code: Code,
    start: u8,
    frame: Option<Frame>,
}

impl Design {
    /// One endless run of the code, from the state `start`.
    pub fn streaming(code: Code, start: u8) -> Result<Self, Error> {
        let frame = None;
        (usize::from(start) < STATES)
            .then_some(Self { code, start, frame })
            .ok_or(Error::OutOfRange)
    }

    /// Frames back to back. With the pattern, they have to repeat within [`MAX_FIRING`] steps.
    pub fn framed(code: Code, frame: Frame) -> Result<Self, Error> {
        let design = Self {
            frame: Some(frame),
            ..Self::streaming(code, frame.start)?
        };
        let valid = (1..=MAX_FIRING).contains(&frame.bits)
            && matches!((frame.tail, frame.end), (0, _) | (MEMORY, Some(_)))
            && frame.padding <= MEMORY
            && usize::from(frame.end.unwrap_or(0)) < STATES
            && design.period().1 <= MAX_FIRING;
        valid.then_some(design).ok_or(Error::OutOfRange)
    }

    /// The code.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The state that the stream starts in.
    pub fn start(&self) -> u8 {
        self.start
    }

    /// The frames' shape, if it has frames.
    pub fn frame(&self) -> Option<Frame> {
        self.frame
    }

    /// The bits and the steps of a frame; without frames, of one bit.
    pub fn unit(&self) -> (usize, usize) {
        (self.frame).map_or((1, 1), |frame| (frame.bits, frame.steps()))
    }

    /// The fewest bits, and their steps, that make whole frames and whole patterns.
    pub(super) fn period(&self) -> (usize, usize) {
        let (bits, steps) = self.unit();
        let count = self.code.pattern.period(steps * self.code.rate);
        (count * bits, count * steps)
    }

    /// The values that are sent for the whole frames in `bits`.
    pub fn encoded_length(&self, bits: u64) -> u64 {
        let (carried, steps) = self.unit();
        (self.code).sent((bits / carried as u64).saturating_mul(steps as u64))
    }

    /// The bits of the whole frames in `sent` values.
    pub fn decoded_length(&self, sent: u64) -> u64 {
        let (bits, steps) = self.unit();
        self.code.pattern.covered(sent) / (steps * self.code.rate) as u64 * bits as u64
    }
}
