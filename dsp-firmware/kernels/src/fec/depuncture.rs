//! Putting zeros where bits were not sent.

use alloc::vec::Vec;

use super::Code;
use crate::{Isa, OutOfMemory, with_capacity};

/// Soft values made at a time.
const GROUP: usize = 16;

/// The place of a value that was not sent. A byte shuffle makes it 0.
const ERASED: u8 = 0x80;

/// Where each value of a group is among those sent, and how many of them it uses.
struct Group {
    places: [u8; GROUP],
    sent: u8,
}

/// Spreads the values that were sent over whole steps of [`Code::stride`] values.
pub struct Depuncturer {
    isa: Isa,
    /// Whole patterns.
    groups: Vec<Group>,
}

impl Depuncturer {
    /// Plans `code`'s pattern for `isa`.
    pub fn new(isa: Isa, code: &Code) -> Result<Self, OutOfMemory> {
        let (rate, stride) = (code.rate(), code.stride());
        let mut groups = with_capacity(code.period())?;
        groups.extend((0..code.period()).map(|group| {
            let (mut places, mut sent) = ([ERASED; GROUP], 0);
            for (index, place) in (group * GROUP..).zip(&mut places) {
                let (step, bit) = (index / stride, index % stride);
                if bit < rate && code.pattern().sends(step * rate + bit) {
                    (*place, sent) = (sent, sent + 1);
                }
            }
            Group { places, sent }
        }));
        Ok(Self { isa, groups })
    }

    /// Fills `soft` from `sent`, which starts where the pattern does. Zeros follow if it runs out.
    #[allow(unsafe_code)]
    pub fn run(&self, sent: &[i8], soft: &mut [i8]) {
        match self.isa.0 {
            #[cfg(target_arch = "x86_64")]
            _ if self.isa.has_avx2() => {
                use core::arch::x86_64::{__m128i, _mm_shuffle_epi8};
                use core::mem::transmute;

                #[target_feature(enable = "avx2")]
                fn run(depuncturer: &Depuncturer, sent: &[i8], soft: &mut [i8]) {
                    // SAFETY: each of these types is 16 bytes, of any value.
                    depuncturer.spread(sent, soft, |values, places| unsafe {
                        let values = transmute::<[i8; GROUP], __m128i>(*values);
                        let places = transmute::<[u8; GROUP], __m128i>(*places);
                        transmute::<__m128i, [i8; GROUP]>(_mm_shuffle_epi8(values, places))
                    });
                }
                // SAFETY: `isa` proves the instruction set.
                unsafe { run(self, sent, soft) }
            }
            #[cfg(neon)]
            crate::isa::Set::Neon => self.spread(sent, soft, |values, places| {
                let mut picked = [0; GROUP];
                // SAFETY: `isa` proves the instruction set, and each array is 16 bytes.
                #[cfg(target_arch = "aarch64")]
                unsafe {
                    use core::arch::aarch64::*;
                    let (values, places) = (vld1q_s8(values.as_ptr()), vld1q_u8(places.as_ptr()));
                    vst1q_s8(picked.as_mut_ptr(), vqtbl1q_s8(values, places));
                }
                // SAFETY: likewise.
                #[cfg(target_arch = "arm")]
                unsafe {
                    core::arch::asm!(
                        ".fpu neon",
                        "vld1.8 {{d0, d1}}, [{}]",
                        "vld1.8 {{d2, d3}}, [{}]",
                        "vtbl.8 d2, {{d0, d1}}, d2",
                        "vtbl.8 d3, {{d0, d1}}, d3",
                        "vst1.8 {{d2, d3}}, [{}]",
                        in(reg) values, in(reg) places, in(reg) &mut picked,
                        out("d0") _, out("d1") _, out("d2") _, out("d3") _,
                        options(nostack, preserves_flags),
                    );
                }
                picked
            }),
            _ => self.spread(sent, soft, pick),
        }
    }

    #[inline(always)]
    fn spread(
        &self,
        mut sent: &[i8],
        soft: &mut [i8],
        shuffle: impl Fn(&[i8; GROUP], &[u8; GROUP]) -> [i8; GROUP],
    ) {
        for (soft, group) in soft.chunks_mut(GROUP).zip(self.groups.iter().cycle()) {
            match (sent.first_chunk(), soft.first_chunk_mut()) {
                (Some(values), Some(soft)) => *soft = shuffle(values, &group.places),
                _ => {
                    let (mut values, left) = ([0; GROUP], sent.len().min(GROUP));
                    values[..left].copy_from_slice(&sent[..left]);
                    soft.copy_from_slice(&shuffle(&values, &group.places)[..soft.len()]);
                }
            }
            sent = sent.get(group.sent.into()..).unwrap_or_default();
        }
    }
}

fn pick(values: &[i8; GROUP], places: &[u8; GROUP]) -> [i8; GROUP] {
    places.map(|place| *values.get(usize::from(place)).unwrap_or(&0))
}
