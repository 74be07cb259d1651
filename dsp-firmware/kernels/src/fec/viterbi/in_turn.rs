//! Decoding a frame whose bits one or two encoders have taken in turn.

use alloc::vec::Vec;

use zerocopy::{FromZeros, IntoBytes};

use super::{MAX_HOP, Progress, Running};
use crate::fec::Code;
use crate::vectorised::vectorised;
use crate::{Error, Isa, filled, with_capacity};

/// A [`Running`] for each encoder, of a code that has two soft values a step. Its steps, and so its
/// counts, are those of all in turn.
pub struct InTurn {
    isa: Isa,
    decoders: Vec<Running>,
    progress: [Progress; 2],
    /// With two: each one's soft values, and each one's bits.
    soft: Vec<[i8; 2]>,
    bits: Vec<u8>,
}

impl InTurn {
    /// As [`Running::with_runs`], for 1 or 2 `encoders`.
    pub fn new(isa: Isa, code: &Code, encoders: usize, hops: usize) -> Result<Self, Error> {
        if !(1..=2).contains(&encoders) || code.stride() != 2 {
            return Err(Error::OutOfRange);
        }
        let mut decoders = with_capacity(encoders)?;
        for _ in 0..encoders {
            decoders.push(Running::with_runs(isa, code, hops)?);
        }
        let (copies, batch) = (encoders / 2 * 2, decoders[0].windows() * MAX_HOP);
        Ok(Self {
            isa,
            progress: FromZeros::new_zeroed(),
            soft: filled([0; 2], copies * (batch + decoders[0].overlap()))?,
            bits: filled(0, copies * batch)?,
            decoders,
        })
    }

    /// The bits that it decides at a time.
    pub fn hop(&self) -> usize {
        self.decoders.len() * MAX_HOP
    }

    /// The steps after those that they wait for.
    pub fn overlap(&self) -> usize {
        self.decoders.len() * self.decoders[0].overlap()
    }

    /// The most hops that it takes at once.
    pub fn windows(&self) -> usize {
        self.decoders[0].windows()
    }

    /// Begins a frame of `steps`, tails included.
    pub fn start(&mut self, steps: u32) {
        let own = steps / self.decoders.len() as u32;
        self.each(|_, decoder| decoder.start(own));
    }

    /// Where it is.
    pub fn progress(&self) -> &[Progress; 2] {
        &self.progress
    }

    /// The frame's steps that have yet to be decided.
    pub fn left(&self) -> usize {
        self.progress[0].left().saturating_mul(self.decoders.len())
    }

    /// As [`Running::resume`].
    pub fn resume(&mut self, progress: [Progress; 2]) {
        self.each(|index, decoder| decoder.resume(progress[index]));
    }

    /// As [`Running::anticipate`]. Two decoders do nothing ahead.
    pub fn anticipate(&mut self, soft: &[i8]) {
        if let [only] = &mut self.decoders[..] {
            only.anticipate(soft);
        }
    }

    /// As [`Running::decode`].
    pub fn decode(&mut self, soft: &[i8], bits: &mut [u8]) {
        if self.decoders.len() == 1 {
            return self.each(|_, only| only.decode(soft, bits));
        }
        let (mut own_soft, mut own_bits) = (
            core::mem::take(&mut self.soft),
            core::mem::take(&mut self.bits),
        );
        let (batch, overlap) = (own_bits.len() / 2, self.decoders[0].overlap());
        let steps = soft.as_chunks::<2>().0.as_chunks::<2>().0;
        for (index, bits) in bits.as_chunks_mut::<2>().0.chunks_mut(batch).enumerate() {
            let steps = &steps[index * batch..][..bits.len() + overlap];
            vectorised(
                self.isa,
                #[inline(always)]
                || deal(steps, own_soft.split_at_mut(batch + overlap)),
            );
            self.each(|own, decoder| {
                let soft = own_soft[own * (batch + overlap)..].as_flattened();
                decoder.decode(soft, &mut own_bits[own * batch..][..bits.len()]);
            });
            vectorised(
                self.isa,
                #[inline(always)]
                || {
                    let (first, second) = own_bits.split_at(batch);
                    for ((pair, first), second) in bits.iter_mut().zip(first).zip(second) {
                        *pair = [*first, *second];
                    }
                },
            );
        }
        (self.soft, self.bits) = (own_soft, own_bits);
    }

    fn each(&mut self, mut work: impl FnMut(usize, &mut Running)) {
        for (index, decoder) in self.decoders.iter_mut().enumerate() {
            work(index, decoder);
            self.progress[index] = *decoder.progress();
        }
    }
}

#[inline(always)]
fn deal(steps: &[[[i8; 2]; 2]], (first, second): (&mut [[i8; 2]], &mut [[i8; 2]])) {
    for ((step, first), second) in steps.iter().zip(first).zip(second) {
        let both: u32 = zerocopy::transmute!(*step);
        first
            .as_mut_bytes()
            .copy_from_slice(&(both as u16).to_le_bytes());
        second
            .as_mut_bytes()
            .copy_from_slice(&((both >> 16) as u16).to_le_bytes());
    }
}
