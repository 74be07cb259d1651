//! The decoder of a stream: quantising, depuncturing and windows, a firing at a time.

use alloc::vec::Vec;

use super::viterbi::MAX_HOP;
use super::{Depuncturer, Design, MEMORY, Pattern, Soft, Viterbi, quantise};
use crate::{Isa, OutOfMemory, filled};

/// The windows in a firing of an endless stream: as many as any instruction set runs at once.
const WINDOWS: usize = 4;

/// A decoder, and the soft values that its next window shares with its last.
pub struct Decoder {
    isa: Isa,
    design: Design,
    viterbi: Viterbi,
    /// With room for a firing's quantised values. `None` if there are no zeros to put in.
    depuncturer: Option<(Depuncturer, Vec<i8>)>,
    /// The history, then room for the steps of one or more firings.
    soft: Vec<i8>,
    history: usize,
}

impl Design {
    /// The bits and the steps of a [`Decoder`]'s firing.
    fn firing(&self) -> (usize, usize) {
        let (bits, steps) = self.period();
        let count = self.frame().map_or(MAX_HOP / steps * WINDOWS, |_| 1);
        (count * bits, count * steps)
    }

    /// The soft values that a [`Decoder`] takes at a time, and the bits that it then emits.
    pub fn decoder_rates(&self) -> (usize, usize) {
        let (bits, steps) = self.firing();
        (self.code().sent(steps as u64) as usize, bits)
    }

    /// The bits that a [`Decoder`] emits before the stream's first.
    pub fn decoder_latency(&self) -> usize {
        self.frame().map_or(self.code().overlap(), |_| 0)
    }
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new(isa: Isa, design: &Design) -> Result<Self, OutOfMemory> {
        let (code, steps) = (design.code(), design.firing().1);
        let depuncturer = if code.pattern() == Pattern::ALL && code.rate() == code.stride() {
            None
        } else {
            let sent = filled(0, design.decoder_rates().0)?;
            Some((Depuncturer::new(isa, code)?, sent))
        };
        // Short frames are gathered, to run side by side.
        let firings = if steps <= 2 * MAX_HOP { WINDOWS } else { 1 };
        let past = 2 * design.decoder_latency();
        let mut soft = filled(0, (past + firings * steps) * code.stride())?;

        // The stream's past is a clean signal that leads to its first state.
        let history = past * code.stride();
        for (age, step) in soft[..history].rchunks_mut(code.stride()).enumerate() {
            let coded = code.output(usize::from(design.start()) >> age.min(MEMORY));
            for (index, value) in step[..code.rate()].iter_mut().enumerate() {
                *value = [-code.limit(), code.limit()][usize::from(coded >> index & 1)];
            }
        }
        let mut viterbi = Viterbi::new(isa, code)?;
        viterbi.is_limited = true;
        Ok(Self {
            isa,
            design: *design,
            viterbi,
            depuncturer,
            soft,
            history,
        })
    }

    /// Decodes whole firings: see [`Design::decoder_rates`].
    pub fn run<T: Soft>(&mut self, input: &[T], output: &mut [u8]) {
        let code = self.design.code();
        let (takes, emits) = self.design.decoder_rates();
        let length = self.design.firing().1 * code.stride();
        let firings = (self.soft.len() - self.history) / length;
        debug_assert_eq!(input.len() / takes, output.len() / emits);
        for (input, output) in
            (input.chunks(firings * takes)).zip(output.chunks_mut(firings * emits))
        {
            self.take_in(input, takes, length);
            match self.design.frame() {
                Some(frame) => self.viterbi.decode(&frame, &self.soft, output),
                None => {
                    (self.viterbi).decode_stream(emits / WINDOWS, &self.soft, output);
                    self.soft.copy_within(length.., 0);
                }
            }
        }
    }

    /// Leaves the [history](Decoder::history) as [`Decoder::run`] would, and decodes nothing.
    pub fn pass<T: Soft>(&mut self, input: &[T]) {
        let takes = self.design.decoder_rates().0;
        let length = self.design.firing().1 * self.design.code().stride();
        let is_stream = self.design.frame().is_none();
        for firing in input.chunks_exact(takes).filter(|_| is_stream) {
            self.take_in(firing, takes, length);
            self.soft.copy_within(length.., 0);
        }
    }

    /// Quantises firings of `takes` values, each into `length` after the history.
    fn take_in<T: Soft>(&mut self, input: &[T], takes: usize, length: usize) {
        let code = self.design.code();
        let rooms = self.soft[self.history..].chunks_exact_mut(length);
        for (input, soft) in input.chunks_exact(takes).zip(rooms) {
            match &mut self.depuncturer {
                Some((depuncturer, sent)) => {
                    quantise(self.isa, input, code.limit(), sent);
                    depuncturer.run(sent, soft);
                }
                None => quantise(self.isa, input, code.limit(), soft),
            }
        }
    }

    /// The quantised values that the next firing depends on, oldest first. They have no scale.
    pub fn history(&self) -> &[i8] {
        &self.soft[..self.history]
    }

    /// Takes the newest part of `past` as history, with zeros before it if it is short.
    pub fn set_history(&mut self, past: &[i8]) {
        let limit = self.design.code().limit();
        let newest = past.iter().rev().chain(core::iter::repeat(&0));
        for (value, past) in self.soft[..self.history].iter_mut().rev().zip(newest) {
            *value = (*past).clamp(-limit, limit);
        }
    }
}
