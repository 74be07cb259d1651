//! The clock's drift during a VHT frame's training, from the pilots of its first symbol and its last.
//!
//! At 40 ppm, the edge of 80 MHz turns by 2° between two training symbols. Left alone, that would
//! leak each stream's estimate into the other's, 34 dB down.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{estimate_bits, place};
use crate::wifi::newer::{MAX_PILOTS, MAX_STREAMS, Mode, Width};
use crate::wifi::rx::complex::{Word, against, angle, down, parts, rough_magnitude, saturate};
use crate::wifi::rx::equalise::STRENGTH_BITS;
use crate::wifi::rx::track::Trust;

/// One symbol's pilots on each antenna, without their signs, in an estimate's units.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Pilots([[Word; MAX_PILOTS]; MAX_STREAMS]);

impl Pilots {
    /// From each antenna's spectrum of the first training symbol, or else of VHT-SIG-B. The frame
    /// starts at bin `first` of its `channel`.
    pub fn new(mode: Mode, (channel, first): (Width, u32), is_b: bool, spectra: &[Word]) -> Self {
        let (width, mut pilots) = (mode.width(), [[0; MAX_PILOTS]; MAX_STREAMS]);
        let first = (first as usize).min(channel.size() - width.size());
        for (spectrum, pilots) in spectra.chunks_exact(1 + channel.size()).zip(&mut pilots) {
            let bits = (estimate_bits(channel) + 8)
                .saturating_sub(spectrum[0])
                .clamp(0, 31);
            for (index, (tone, pilot)) in width.pilots().iter().zip(pilots).enumerate() {
                let at = place(width, (*tone).into());
                let sign = match is_b {
                    true => 1 - 2 * (mode.pilots_of_b() >> index & 1) as i32,
                    false => width.training()[at].into(),
                };
                let own = parts(spectrum[1 + first + at]).map(|part| (sign * part) << 8);
                *pilot = saturate(down(own, bits as u32));
            }
        }
        Self(pilots)
    }

    /// The clock's angle per tone and symbol, from these until `last`, with `noise` in each.
    pub fn drift(&self, last: &Self, mode: Mode, noise: u32) -> i32 {
        let tones = mode.width().pilots();
        let changes: [[i64; 2]; MAX_PILOTS] = core::array::from_fn(|pilot| {
            let each =
                [0, 1].map(|antenna| against(last.0[antenna][pilot], self.0[antenna][pilot]));
            [0, 1].map(|axis| i64::from(each[0][axis]) + i64::from(each[1][axis]))
        });
        let mean = changes.map(rough_magnitude).iter().sum::<u64>() / tones.len() as u64 + 1;
        let (mut pilots, mut weights) = ([(0, 0); MAX_PILOTS], [[0; 2]; MAX_PILOTS]);
        for ((pilot, change), tone) in pilots.iter_mut().zip(changes).zip(tones) {
            *pilot = (
                ((rough_magnitude(change) << STRENGTH_BITS) / mean) as u16,
                *tone,
            );
        }
        // A change has the noise of two symbols.
        let snr = (8 * mean / u64::from(noise.max(1))).min(1 << 24) as u32;
        let trust = Trust::new(&pilots[..tones.len()], snr, &mut weights);
        let weighed = |(change, [_, weight]): (&[i64; 2], [i16; 2])| {
            i64::from(angle(*change)) * i64::from(weight)
        };
        let slope = changes.iter().zip(weights).map(weighed).sum::<i64>() >> 16;
        trust.drift(slope, mode.streams() as i64)
    }
}
