//! Taking a frame's DC, level and carrier offset out of its samples.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{UNIT_BITS, Word, down, join, parts, phasor, saturate, times, turned};
use crate::Isa;
use crate::shift::shifted;
use crate::vectorised::vectorised;
use crate::wifi::standard::SIZE;

/// The fractional bits of a DC offset. A weak frame's tones are smaller than one step of its samples.
pub(super) const DC_BITS: u32 = 12;

/// What is wrong with a frame's samples.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Offsets {
    /// In Q12.
    pub dc: [i32; 2],
    /// The rms is within 3 dB of 2 to this power, so that normalised it is near 4,096.
    pub level: i32,
    /// The carrier's angle from one sample to the next.
    pub step: i32,
}

impl Offsets {
    /// The same for samples that are 2^`bits` times as large.
    #[must_use]
    pub fn rescaled(self, bits: i32) -> Self {
        let most = 1 << (15 + DC_BITS);
        Self {
            dc: (self.dc).map(|dc| shifted(dc.into(), bits).clamp(-most, most) as i32),
            level: self.level.saturating_add(bits),
            ..self
        }
    }

    /// `sample` without the DC, and normalised.
    #[inline(always)]
    pub(super) fn normalised(&self, sample: Word) -> Word {
        let [i, q] = parts(sample);
        let centred = [
            (i << DC_BITS).wrapping_sub(self.dc[0]),
            (q << DC_BITS).wrapping_sub(self.dc[1]),
        ];
        saturate(down(centred, self.level.clamp(0, 20) as u32))
    }

    /// What undoes the carrier's turning over `samples`.
    #[inline(always)]
    pub(super) fn unturn(&self, samples: i32) -> Word {
        phasor(self.step.wrapping_mul(samples).wrapping_neg())
    }
}

/// Corrects one transform's samples at a time.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Derotator {
    ramp: [Word; SIZE],
    offsets: Offsets,
    /// Where the next transform starts, in samples from the frame's start.
    place: i32,
}

impl Derotator {
    /// For transforms from `place` on.
    pub fn new(offsets: Offsets, place: i32) -> Self {
        Self {
            ramp: core::array::from_fn(|index| offsets.unturn(index as i32)),
            offsets,
            place,
        }
    }

    /// Corrects `inputs`, which start `stride` samples apart.
    pub fn run<'a>(
        &mut self,
        isa: Isa,
        stride: i32,
        inputs: impl Iterator<Item = &'a [Word; SIZE]>,
        outputs: &mut [[Word; SIZE]],
    ) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (input, output) in inputs.zip(outputs) {
                    self.correct(input, output);
                    self.place = self.place.wrapping_add(stride);
                }
            },
        );
    }

    #[inline(always)]
    fn correct(&self, input: &[Word; SIZE], output: &mut [Word; SIZE]) {
        let (offsets, base) = (self.offsets, self.offsets.unturn(self.place));
        for index in 0..SIZE {
            let phasor = join(down(times(self.ramp[index], base), UNIT_BITS));
            output[index] = turned(offsets.normalised(input[index]), phasor);
        }
    }

    /// The next transform starts so many `samples` later still.
    pub fn pass(&mut self, samples: i32) {
        self.place = self.place.wrapping_add(samples);
    }

    /// Follows the samples' becoming 2^`bits` times as large.
    pub fn rescale(&mut self, bits: i32) {
        self.offsets = self.offsets.rescaled(bits);
    }
}
