//! The convolutional encoder, with its puncturing.

use super::{Design, MEMORY, STATES};

/// An encoder, its state, and its place in the pattern.
pub struct Encoder {
    design: Design,
    /// [`super::Code::output`] of each register, a bit to a byte.
    outputs: [[u8; 4]; 2 * STATES],
    state: u8,
    phase: usize,
}

impl Design {
    /// The fewest bits after which an [`Encoder`] is back at the start of a frame and of the
    /// pattern, and what it emits for them.
    pub fn encoder_rates(&self) -> (usize, usize) {
        let (bits, steps) = self.period();
        (bits, self.code().sent(steps as u64) as usize)
    }
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(design: &Design) -> Self {
        let spread = |bits: u8| [0, 1, 2, 3].map(|index| bits >> index & 1);
        Self {
            design: *design,
            outputs: core::array::from_fn(|register| spread(design.code().output(register))),
            state: design.start(),
            phase: 0,
        }
    }

    /// Encodes bit 0 of each of `bits`, which are whole frames if the design has frames. Returns
    /// how much of `output` that filled.
    ///
    /// # Panics
    /// If `output` is too short.
    pub fn run(&mut self, bits: &[u8], output: &mut [u8]) -> usize {
        let Some(frame) = self.design.frame() else {
            return self.steps(bits, output);
        };
        let end = frame.end.unwrap_or(0);
        let tail: [u8; MEMORY] = core::array::from_fn(|index| end >> (MEMORY - 1 - index));
        let mut done = 0;
        for bits in bits.chunks_exact(frame.bits) {
            self.state = frame.start;
            done += self.steps(bits, &mut output[done..]);
            done += self.steps(&tail[..frame.tail], &mut output[done..]);
            for _ in 0..frame.padding {
                done += self.send([0; 4], &mut output[done..]);
            }
        }
        done
    }

    fn steps(&mut self, bits: &[u8], output: &mut [u8]) -> usize {
        let (mut register, mut done) = (usize::from(self.state), 0);
        let mut step = |outputs: &[[u8; 4]; 2 * STATES], bit: &u8| {
            register = register << 1 | usize::from(bit & 1);
            outputs[register % (2 * STATES)]
        };
        let code = self.design.code();
        if code.rate() == 2 && code.pattern() == super::Pattern::ALL {
            done = 2 * bits.len();
            for (pair, bit) in output[..done].chunks_exact_mut(2).zip(bits) {
                pair.copy_from_slice(&step(&self.outputs, bit)[..2]);
            }
        } else {
            for bit in bits {
                done += self.send(step(&self.outputs, bit), &mut output[done..]);
            }
        }
        self.state = (register % STATES) as u8;
        done
    }

    /// Writes those of a step's `coded` bits that the pattern sends, and returns how many.
    #[inline(always)]
    fn send(&mut self, coded: [u8; 4], output: &mut [u8]) -> usize {
        let code = self.design.code();
        let ((mask, length), mut done) = (code.pattern().parts(), 0);
        for bit in coded.into_iter().take(code.rate()) {
            if mask >> self.phase & 1 != 0 {
                output[done] = bit;
                done += 1;
            }
            self.phase = if self.phase + 1 == length {
                0
            } else {
                self.phase + 1
            };
        }
        done
    }

    /// The last six bits: all that it remembers after [`Design::encoder_rates`]' bits.
    pub fn state(&self) -> &u8 {
        &self.state
    }

    /// Continues from the low six bits of `state`.
    pub fn set_state(&mut self, state: u8) {
        self.state = state % STATES as u8;
    }
}
