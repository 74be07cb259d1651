//! Vectors of 32-bit numbers, so that arithmetic is written once for every instruction set.
//!
//! 32-bit ARM has no stable intrinsics. It runs one lane here, and kernels bring their own assembly.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
mod twice;

use crate::Isa;
#[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
use crate::isa::Set;

/// Operations on each of [`Lanes::COUNT`] numbers. Sums wrap, and shifts are by 0 to 31 bits.
/// The implementation for `i32` defines them.
pub(crate) trait Lanes: Copy {
    const COUNT: usize;

    fn splat(value: i32) -> Self;
    fn load(numbers: &[i32]) -> Self;
    /// Loads samples as their Is and their Qs.
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self);
    /// Loads samples as I² + Q², unsigned.
    fn load_powers(samples: &[[i16; 2]]) -> Self;
    fn store(self, numbers: &mut [i32]);

    fn abs(self) -> Self;
    /// As unsigned, and for numbers other than 0.
    fn leading_zeros(self) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn min_unsigned(self, other: Self) -> Self;
    fn max_unsigned(self, other: Self) -> Self;
    fn shl(self, bits: Self) -> Self;
    fn shr(self, bits: Self) -> Self;
    fn shr_unsigned(self, bits: Self) -> Self;
    /// The product over 2^32, rounded down. The factors are not both −2^31.
    fn mul_high(self, other: Self) -> Self;
    fn mul_low(self, other: Self) -> Self;
    /// The product of the top 16 bits of each: a rough [`Lanes::mul_high`], and a much faster one.
    fn mul_tops(self, other: Self) -> Self;
    /// For indices from 0 to 7.
    fn look_up(self, table: &[i32; 8]) -> Self;
    fn if_negative(self, then: Self, otherwise: Self) -> Self;
}

impl Lanes for i32 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn splat(value: i32) -> Self {
        value
    }
    #[inline(always)]
    fn load(numbers: &[i32]) -> Self {
        numbers[0]
    }
    #[inline(always)]
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self) {
        samples[0].into()
    }
    #[inline(always)]
    fn load_powers(samples: &[[i16; 2]]) -> Self {
        let [i, q] = samples[0].map(i32::from);
        (i * i).wrapping_add(q * q)
    }
    #[inline(always)]
    fn store(self, numbers: &mut [i32]) {
        numbers[0] = self;
    }
    #[inline(always)]
    fn abs(self) -> Self {
        self.wrapping_abs()
    }
    #[inline(always)]
    fn leading_zeros(self) -> Self {
        (self as u32).leading_zeros() as i32
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.wrapping_sub(other)
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }
    #[inline(always)]
    fn min_unsigned(self, other: Self) -> Self {
        (self as u32).min(other as u32) as i32
    }
    #[inline(always)]
    fn max_unsigned(self, other: Self) -> Self {
        (self as u32).max(other as u32) as i32
    }
    #[inline(always)]
    fn shl(self, bits: Self) -> Self {
        self << bits
    }
    #[inline(always)]
    fn shr_unsigned(self, bits: Self) -> Self {
        (self as u32 >> bits) as i32
    }
    #[inline(always)]
    fn mul_high(self, other: Self) -> Self {
        ((i64::from(self) * i64::from(other)) >> 32) as i32
    }
    #[inline(always)]
    fn shr(self, bits: Self) -> Self {
        self >> bits
    }
    #[inline(always)]
    fn mul_low(self, other: Self) -> Self {
        self.wrapping_mul(other)
    }
    #[inline(always)]
    fn mul_tops(self, other: Self) -> Self {
        (self >> 16) * (other >> 16)
    }
    #[inline(always)]
    fn look_up(self, table: &[i32; 8]) -> Self {
        table[self as usize]
    }
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        core::hint::select_unpredictable(self < 0, then, otherwise)
    }
}

/// Work that is compiled once for each instruction set. Plain loops in it are vectorised too,
/// provided that it and all it calls are `#[inline(always)]`.
pub(crate) trait Job {
    type Output;

    fn run<L: Lanes>(self) -> Self::Output;
}

/// Runs `job` with the lanes of `isa`.
pub(crate) fn run<J: Job>(isa: Isa, job: J) -> J::Output {
    match isa.0 {
        #[cfg(target_arch = "x86_64")]
        Set::Avx2 => avx2::run(isa, job),
        #[cfg(target_arch = "x86_64")]
        Set::Avx512 => avx512::run(isa, job),
        #[cfg(all(neon, target_arch = "aarch64"))]
        Set::Neon => aarch64::run(job),
        _ => job.run::<i32>(),
    }
}

/// In a loop, keeps the compiler from unrolling it on a small core, which has little room for code.
#[inline(always)]
pub(crate) fn keep_rolled() {
    #[cfg(target_os = "none")]
    core::hint::black_box(());
}

/// Numbers that each depend on their index alone.
pub(crate) trait Map {
    /// How many there are.
    fn length(&self) -> usize;

    /// Those from `index` on.
    fn at<L: Lanes>(&self, index: usize) -> L;
}

/// Writes `map` to `output`, which has its length.
pub(crate) fn fill(isa: Isa, map: impl Map, output: &mut [i32]) {
    run(isa, Fill(map, output));
}

struct Fill<'a, M>(M, &'a mut [i32]);

impl<M: Map> Job for Fill<'_, M> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self(map, output) = self;
        let output = &mut output[..map.length()];
        if L::COUNT == 1 || output.len() < L::COUNT {
            for (index, result) in output.iter_mut().enumerate() {
                *result = map.at(index);
            }
            return;
        }
        // The last vector overlaps the one before.
        let last = output.len() - L::COUNT;
        for vector in 0..output.len().div_ceil(L::COUNT) {
            let index = (vector * L::COUNT).min(last);
            map.at::<L>(index).store(&mut output[index..]);
        }
    }
}

/// Implements methods of [`Lanes`] that are one intrinsic each, for a newtype whose existence
/// proves that the CPU has them.
#[cfg(target_arch = "x86_64")]
macro_rules! binary {
    ($(fn $method:ident = $intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: the CPU has this type's instructions.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
use binary;
