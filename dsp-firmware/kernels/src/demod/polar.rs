//! A sample's angle and magnitude, to the same relative precision at any level.
//!
//! The sample is folded into the first octant and shifted up until its larger part fills 32 bits.
//! Both results are then piecewise cubics in the ratio of the parts. Qn means times 2^n, and the high
//! half of a product of Qm and Qn is Q(m + n − 32).

use crate::Isa;
#[cfg(all(neon, target_arch = "arm"))]
use crate::isa::Set;
use crate::lanes::{self, Lanes, Map};

/// 1/x within 1/99 from 0.5 to 1, as a quadratic in x − 1, in Q29. It includes half a unit of Q8.
pub(super) const RECIPROCAL: [i32; 3] = [1_388_272_257, -347_068_064, 543_342_427];

/// A least-squares cubic for each eighth of the ratio's range, highest power first, in the formats
/// of [`evaluate`]. It is exact for a ratio of 0.
pub(super) type Cubics = [[i32; 4]; 8];

/// atan(r) in 2^-32 of a turn, within 2.9e-6 rad.
pub(super) const ARCTANGENT: Cubics = [
    [-6_881_280, -10_548_619, 1_361_837_864, 42_668_032],
    [-5_701_632, -29_780_097, 1_320_726_898, 126_697_912],
    [-3_801_088, -44_180_235, 1_245_531_052, 207_042_000],
    [-1_769_472, -52_538_742, 1_147_521_118, 281_909_847],
    [-196_608, -55_364_555, 1_038_569_294, 350_252_030],
    [917_504, -54_096_940, 928_376_714, 411_703_090],
    [1_507_328, -50_324_868, 823_529_393, 466_408_265],
    [1_769_472, -45_343_664, 727_650_320, 514_828_401],
];

/// √(1 + r²) in Q30, within 1.7e-6.
pub(super) const HYPOTENUSE: Cubics = [
    [-983_040, 133_343_293, 133_986_298, 1_075_836_928],
    [-2_883_584, 127_385_848, 395_791_858, 1_092_453_481],
    [-4_128_768, 116_693_866, 640_572_463, 1_124_949_935],
    [-4_718_592, 103_227_920, 860_784_180, 1_172_006_358],
    [-4_718_592, 88_907_802, 1_052_858_440, 1_231_955_466],
    [-4_390_912, 75_161_512, 1_216_646_768, 1_303_018_982],
    [-3_866_624, 62_809_962, 1_354_225_336, 1_383_485_270],
    [-3_276_800, 52_177_495, 1_468_789_874, 1_471_812_944],
];

/// The coefficients of each power together, which is how a vector looks them up.
pub(super) const fn by_power(cubics: Cubics) -> [[i32; 8]; 4] {
    let (mut powers, mut index) = ([[0; 8]; 4], 0);
    while index < 32 {
        powers[index % 4][index / 4] = cubics[index / 4][index % 4];
        index += 1;
    }
    powers
}

/// A sample in the first octant.
struct Folded<L> {
    /// The leading zeros of the larger part.
    zeros: L,
    /// The larger part, shifted to be from 0.5 to 1 in unsigned Q32. Read as signed, it is 1 less.
    large: L,
    /// The smaller over the larger, in Q30 and under 1.
    ratio: L,
}

impl<L: Lanes> Folded<L> {
    /// From unsigned parts.
    #[inline(always)]
    fn new(large: L, small: L) -> Self {
        let n = L::splat;
        let zeros = large.or(n(1)).leading_zeros();
        let (large, small) = (large.shl(zeros), small.shl(zeros));
        let [a, b, c] = RECIPROCAL;
        let guess = (n(a).mul_tops(large).add(n(b)).mul_tops(large).add(n(c))).shr(n(21));
        // Q24 times Q8 is 1 + excess, and the 1 wraps away.
        let excess = large.shr_unsigned(n(8)).mul_low(guess);
        // 1 / (1 + e) is 1 − e + e², within 2e-6. The correction is under 2^-6, so Q37 holds it.
        let correction = excess.mul_tops(excess).sub(excess).shl(n(5));
        let rough = small.shr_unsigned(n(10)).mul_low(guess);
        let ratio = rough.add(correction.mul_tops(rough).shr(n(5)));
        Self {
            zeros,
            large,
            ratio: ratio.min_unsigned(n((1 << 30) - 1)),
        }
    }
}

#[inline(always)]
fn evaluate<L: Lanes>([a, b, c, d]: &[[i32; 8]; 4], ratio: L) -> L {
    let n = L::splat;
    let piece = ratio.shr_unsigned(n(27)).and(n(7));
    // From the middle of the piece.
    let offset = ratio.shl(n(5)).add(n(i32::MIN));
    let sum = piece.look_up(a).mul_tops(offset).add(piece.look_up(b));
    let sum = sum.mul_tops(offset).add(piece.look_up(c));
    sum.mul_tops(offset).shr(n(4)).add(piece.look_up(d))
}

/// The first half of an angle. In one pass, the chain would be too long for a CPU to overlap.
pub(super) struct Ratios<'a>(pub(super) &'a [[i32; 2]]);

impl Map for Ratios<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let (i, q) = L::load_pairs(&self.0[index..]);
        let (across, up) = (i.abs(), q.abs());
        Folded::new(across.max_unsigned(up), across.min_unsigned(up)).ratio
    }
}

/// From samples and their [`Ratios`]: angles in 2^-32 of a turn, made odd; or 0 for a sample that
/// is 0. Opposite samples are exactly half a turn apart.
pub(super) struct Angles<'a>(pub(super) &'a [[i32; 2]], pub(super) &'a [i32]);

impl Map for Angles<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.0.len().min(self.1.len())
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let (i, q) = L::load_pairs(&self.0[index..]);
        let large = i.abs().max_unsigned(q.abs());
        let angle = evaluate(const { &by_power(ARCTANGENT) }, L::load(&self.1[index..]));
        let angle = (i.abs().sub(large)).if_negative(L::splat(1 << 30).sub(angle), angle);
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
        let factor = evaluate(const { &by_power(HYPOTENUSE) }, folded.ratio);
        let shifted = factor
            .mul_high(folded.large.shr_unsigned(one))
            .shl(L::splat(2));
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
