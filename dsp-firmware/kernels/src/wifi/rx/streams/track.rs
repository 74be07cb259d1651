//! Following the pilots of a newer frame, on all its streams together.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{Strengths, place};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::newer::{MAX_PILOTS, MAX_STREAMS, Mode};
use crate::wifi::rx::complex::{UNIT_BITS, Word, down, join, times, turned};
use crate::wifi::rx::track::{Tracking, Trust, unturn};

const MOST: usize = MAX_STREAMS * MAX_PILOTS;

/// The bins that share a coarse phasor.
const BLOCK: usize = 16;

/// Corrects one frame's symbols.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct StreamTracker {
    /// Up to the last symbol.
    pub tracking: Tracking,
    weights: [[i16; 2]; MOST],
    trust: Trust,
    /// The data symbols so far.
    symbols: u32,
    /// 1 for VHT's pilots.
    is_vht: u32,
}

impl StreamTracker {
    /// For a frame's first data symbol.
    pub fn new(mode: Mode, strengths: &Strengths) -> Self {
        let (width, mut pilots, mut this) = (mode.width(), [(0, 0); MOST], Self::new_zeroed());
        let count = mode.streams() * width.pilots().len();
        for (index, pilot) in pilots[..count].iter_mut().enumerate() {
            let (stream, tone) = (
                index / width.pilots().len(),
                width.pilots()[index % width.pilots().len()],
            );
            *pilot = (
                strengths.rows[stream * width.size() + place(width, tone.into())],
                tone,
            );
        }
        this.trust = Trust::new(&pilots[..count], strengths.snr, &mut this.weights);
        this.tracking = Tracking::after(mode.training() - mode.streams(), strengths.drift);
        this.is_vht = mode.is_vht().into();
        this
    }

    /// Corrects each symbol's rows. They have the width and the streams of `shape`.
    pub fn run(&mut self, isa: Isa, shape: Mode, symbols: &[Word], outputs: &mut [Word]) {
        let (width, streams) = (shape.width(), shape.streams());
        let mode = Mode::new(self.is_vht != 0, width, streams, 0, false).unwrap_or(shape);
        let own = streams * width.size();
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (rows, outputs) in symbols.chunks_exact(own).zip(outputs.chunks_exact_mut(own))
                {
                    let (phase, slope) = self.follow(mode, rows);
                    correct(width.size(), phase, slope, rows, outputs);
                }
            },
        );
    }

    #[inline(always)]
    fn follow(&mut self, mode: Mode, rows: &[Word]) -> (i32, i32) {
        let (width, (phase, slope)) = (mode.width(), self.tracking.predict());
        let (mut errors, mut weights) = ([0_i64; 2], self.weights.iter());
        for (stream, row) in rows.chunks_exact(width.size()).enumerate() {
            let signs = mode.pilots(stream, self.symbols as u16 as usize);
            for (index, (tone, weights)) in width.pilots().iter().zip(&mut weights).enumerate() {
                let point = row[place(width, (*tone).into())];
                let [_, q] = down(times(point, unturn(phase, slope, *tone)), UNIT_BITS);
                let q = if signs >> index & 1 == 1 { -q } else { q };
                for (error, weight) in errors.iter_mut().zip(weights) {
                    *error += i64::from(q) * i64::from(*weight);
                }
            }
        }
        self.symbols = self.symbols.wrapping_add(1);
        self.tracking.learn(slope, errors, &self.trust)
    }
}

#[inline(always)]
fn correct(size: usize, phase: i32, slope: i32, rows: &[Word], outputs: &mut [Word]) {
    let mut fine = [0; BLOCK];
    for (tone, phasor) in (0..).zip(&mut fine) {
        *phasor = unturn(0, slope, tone);
    }
    let blocks = rows
        .as_chunks::<BLOCK>()
        .0
        .iter()
        .zip(outputs.as_chunks_mut::<BLOCK>().0);
    for (index, (points, output)) in blocks.enumerate() {
        let first = ((index * BLOCK) & (size - 1)) as i32 - size as i32 / 2;
        let coarse = unturn(phase, slope, first as i8);
        for at in 0..BLOCK {
            output[at] = turned(points[at], join(down(times(fine[at], coarse), UNIT_BITS)));
        }
    }
}
