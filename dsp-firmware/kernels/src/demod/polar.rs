//! A sample's angle and magnitude, to the same relative precision at any level.
//!
//! The sample is folded into the first octant and shifted up until its larger part fills 31 bits.
//! Both results are then polynomials in the ratio of the parts. Qn means times 2^n, and the high
//! half of a product of Qm and Qn is Q(m + n − 32).

use super::lanes::{self, Lanes, Map};
use crate::Isa;
#[cfg(all(neon, target_arch = "arm"))]
use crate::isa::Set;

/// 1/x within 1/99 from 0.5 to 1: (256/99 x − 64/11) x + 140/33, in Q29, Q28 and Q27.
pub(super) const RECIPROCAL: [i32; 3] = [1_388_272_257, -1_561_806_289, 569_408_543];

/// A minimax fit to atan(r)/r in turns, as a polynomial in r², from Q38 down to Q28. The angle is
/// within 1.8e-6 rad.
pub(super) const ARCTANGENT: [i32; 6] = [
    -499_933_570,
    567_889_574,
    -316_578_154,
    132_128_858,
    -56_835_921,
    42_721_790,
];

/// Likewise √(1 + r²), within 1.3e-6.
pub(super) const HYPOTENUSE: [i32; 6] = [
    1_462_812_261,
    -1_626_973_916,
    971_535_261,
    -532_214_372,
    536_800_277,
    268_435_456,
];

/// A sample in the first octant.
struct Folded<L> {
    /// The leading zeros of the larger part.
    zeros: L,
    /// The larger part, shifted to be from 0.5 to 1 in Q31.
    large: L,
    /// The smaller over the larger, in Q30.
    ratio: L,
}

impl<L: Lanes> Folded<L> {
    /// From unsigned parts.
    #[inline(always)]
    fn new(large: L, small: L) -> Self {
        let one = L::splat(1);
        let zeros = large.or(one).leading_zeros();
        let large = large.shl(zeros).shr_unsigned(one);
        let small = small.shl(zeros).shr_unsigned(one);
        let guess = horner(large, &RECIPROCAL);
        // large · guess is 1 + excess, and shifting it from Q26 to Q32 drops the 1.
        let excess = large.mul_high(guess).shl(L::splat(6));
        // 1 / (1 + e) is 1 − e + e², within 1.1e-6.
        let correction = excess.mul_high(excess).sub(excess);
        let rough = small.mul_high(guess);
        let ratio = rough.add(rough.mul_high(correction)).shl(L::splat(4));
        Self {
            zeros,
            large,
            ratio,
        }
    }

    /// A polynomial in the square of the ratio, in Q28.
    #[inline(always)]
    fn evaluate(&self, polynomial: &[i32; 6]) -> L {
        horner(self.ratio.mul_high(self.ratio).shl(L::splat(2)), polynomial)
    }
}

#[inline(always)]
fn horner<L: Lanes, const N: usize>(x: L, coefficients: &[i32; N]) -> L {
    let mut sum = L::splat(coefficients[0]);
    for coefficient in &coefficients[1..] {
        sum = sum.mul_high(x).add(L::splat(*coefficient));
    }
    sum
}

/// Angles in 2^-32 of a turn, plus 1; or 0 for a sample that is 0. Opposite samples are exactly
/// half a turn apart.
pub(super) struct Angles<'a>(pub(super) &'a [[i32; 2]]);

impl Map for Angles<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let (i, q) = L::load_pairs(&self.0[index..]);
        let (across, up) = (i.abs(), q.abs());
        let large = across.max_unsigned(up);
        let folded = Folded::new(large, across.min_unsigned(up));
        let angle = (folded.evaluate(&ARCTANGENT).mul_high(folded.ratio)).shl(L::splat(6));
        let angle = (across.sub(large)).if_negative(L::splat(1 << 30).sub(angle), angle);
        let angle = i.if_negative(L::splat(i32::MIN).sub(angle), angle);
        let angle = q.if_negative(L::splat(0).sub(angle), angle);
        angle.or(large.min_unsigned(L::splat(1)))
    }
}

struct Magnitudes<'a>(&'a [[i32; 2]]);

impl Map for Magnitudes<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let (i, q) = L::load_pairs(&self.0[index..]);
        let (one, most) = (L::splat(1), L::splat(i32::MAX));
        let (across, up) = (i.abs().min_unsigned(most), q.abs().min_unsigned(most));
        let folded = Folded::new(across.max_unsigned(up), across.min_unsigned(up));
        // Under 2^31.5, so there is room for the half.
        let shifted = (folded.evaluate(&HYPOTENUSE).mul_high(folded.large)).shl(L::splat(4));
        let bits = folded.zeros.sub(one);
        (shifted.add(one.shl(bits).shr_unsigned(one))).shr_unsigned(bits)
    }
}

/// Writes the magnitude of each of `samples`, unsigned and rounded to nearest.
pub(crate) fn magnitudes(isa: Isa, samples: &[[i32; 2]], output: &mut [i32]) {
    let done = match isa.0 {
        #[cfg(all(neon, target_arch = "arm"))]
        Set::Neon => super::armv7::magnitudes(isa, samples, output),
        _ => 0,
    };
    lanes::fill(isa, Magnitudes(&samples[done..]), &mut output[done..]);
}
