//! Taking a radio's DC out from under bursts, with no delay.
//!
//! A Kalman filter weighs each block's mean by how quiet the block is. So the gaps between bursts
//! decide, and a strong burst leaves no trace on a weak one. An estimate that the signal itself could
//! explain is not used, and samples then pass unchanged.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Isa;
use crate::shift::{Number, shifted};
use crate::vectorised::vectorised;

/// The most samples in a block.
pub const MAX_BLOCK: usize = 1 << 13;

/// The fractional bits of a mean. A variance has twice as many.
const BITS: u32 = 12;

/// The DC may wander by 2 to the minus this of a block's variance, so the gain settles at 2^-10.
const WANDER: u32 = 20;

/// After a change of scale by more bits than this, it starts afresh.
const MOST_BITS: u32 = 8;

/// All that it remembers.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Centre {
    estimate: [i32; 2],
    /// The estimate's variance, or 0 if there is none yet.
    doubt: u64,
    /// Of the block so far.
    energy: u64,
    sums: [i32; 2],
    count: u32,
    /// What is being subtracted.
    dc: [i16; 2],
}

fn square([i, q]: [i64; 2]) -> u64 {
    (i.unsigned_abs().saturating_pow(2)).saturating_add(q.unsigned_abs().saturating_pow(2))
}

impl Centre {
    /// Subtracts the DC that earlier blocks showed. A `block` has from 1 to [`MAX_BLOCK`] samples.
    pub fn run(&mut self, isa: Isa, block: usize, input: &[[i16; 2]], output: &mut [[i16; 2]]) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                let mut done = 0;
                while done < input.len() {
                    let missing = block.saturating_sub(self.count as usize);
                    let end = input.len().min(done + missing);
                    self.subtract(&input[done..end], &mut output[done..end]);
                    if self.count as usize >= block {
                        self.learn(block as u64);
                    }
                    done = end;
                }
            },
        );
    }

    #[inline(always)]
    fn subtract(&mut self, input: &[[i16; 2]], output: &mut [[i16; 2]]) {
        let (dc, mut sums, mut energy) = (self.dc, self.sums, self.energy);
        for ([i, q], centred) in input.iter().zip(output) {
            *centred = [i.saturating_sub(dc[0]), q.saturating_sub(dc[1])];
            let (i, q) = (i32::from(*i), i32::from(*q));
            sums = [sums[0].wrapping_add(i), sums[1].wrapping_add(q)];
            energy = energy.wrapping_add(u64::from((i * i).wrapping_add(q * q) as u32));
        }
        (self.sums, self.energy) = (sums, energy);
        self.count += input.len() as u32;
    }

    fn learn(&mut self, block: u64) {
        let sums = self.sums.map(i64::from);
        let spread = self.energy.saturating_sub(square(sums) / block) / block;
        // Whatever the block's length, it holds about 64 independent samples.
        let variance = spread.clamp(1, 1 << 32) << (2 * BITS - 6);
        let mean = sums.map(|sum| (sum << BITS) / block as i64);
        let error = [0, 1].map(|axis| mean[axis] - i64::from(self.estimate[axis]));

        let doubt = self.doubt.min(1 << 50) + (variance >> WANDER);
        let has_jumped = self.doubt == 0 || square(error) > 32 * (doubt + variance);
        let gain = match has_jumped {
            true => 1 << 13,
            false => (doubt << 13) / (doubt + variance),
        };
        let step = |axis: usize| (error[axis] * gain as i64) >> 13;
        let estimate = [0, 1].map(|axis| i64::from(self.estimate[axis]) + step(axis));
        let doubt = match gain {
            0 => doubt,
            _ => (variance * gain) >> 13,
        };
        let is_plain = square(estimate) > 16 * doubt;
        *self = Self {
            estimate: estimate.map(i32::saturating),
            doubt,
            dc: estimate
                .map(|dc| i16::saturating(i64::from(is_plain) * shifted(dc, -(BITS as i32)))),
            ..Self::default()
        };
    }

    /// Follows the samples' becoming 2^`bits` times as large.
    pub fn rescale(&mut self, bits: i32) {
        let old = core::mem::take(self);
        if bits.unsigned_abs() <= MOST_BITS && old.doubt > 0 {
            self.estimate = (old.estimate).map(|dc| i32::saturating(shifted(dc.into(), bits)));
            self.dc = (old.dc).map(|dc| i16::saturating(shifted(dc.into(), bits)));
            self.doubt = shifted(old.doubt.min(1 << 50) as i64, 2 * bits).max(1) as u64;
        }
    }
}
