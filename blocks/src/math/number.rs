//! The types that arithmetic blocks come in.

use std::fmt::Debug;
use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};

use num_complex::{Complex32, Complex64};

use crate::Sample;

/// A sample with arithmetic. Integers wrap, and an integer over zero is zero.
pub trait Arithmetic: Sample + Debug {
    /// Its place among `c`, `f`, `i`, `s` and `b`.
    const PLACE: usize;
    /// Holds a sum of 2^31 of them.
    type Sum: Copy + Default + Send + Add<Output = Self::Sum> + Sub<Output = Self::Sum>;

    /// The sum.
    fn plus(self, other: Self) -> Self;
    /// The difference.
    fn minus(self, other: Self) -> Self;
    /// The product.
    fn times(self, other: Self) -> Self;
    /// The quotient.
    fn over(self, other: Self) -> Self;
    /// Whether it is neither infinite nor NaN.
    fn finite(self) -> bool;
    /// The same value as a sum.
    fn widen(self) -> Self::Sum;
    /// A sum, rounded or wrapped.
    fn narrow(sum: Self::Sum) -> Self;
}

/// A number that has an order.
pub trait Real: Arithmetic + PartialOrd {
    /// Its distance from zero.
    fn magnitude(self) -> Self;
}

/// A number that has bits.
pub trait Integer:
    Real + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
}

/// GNU Radio's name for the block `$stem` of type `$T`: `"add_"` of `f32` is `add_ff`.
macro_rules! named {
    ($stem:literal, $T:ty) => {
        $crate::math::number::named!($stem, $T, "cc" "ff" "ii" "ss" "bb")
    };
    ($stem:literal, $T:ty, $($suffix:literal)*) => {
        [$(concat!($stem, $suffix)),*][<$T as $crate::math::Arithmetic>::PLACE]
    };
}
pub(crate) use named;

macro_rules! methods {
    ($($name:ident($a:ident $(, $b:ident)?) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $b: Self)?) -> $result {
            let $a = self;
            $body
        }
    )*};
}

macro_rules! floats {
    ($($T:ty: $place:literal, $Sum:ty, $widen:expr, $narrow:expr;)*) => {$(
        impl Arithmetic for $T {
            const PLACE: usize = $place;
            type Sum = $Sum;

            methods! {
                plus(a, b) -> Self = a + b;
                minus(a, b) -> Self = a - b;
                times(a, b) -> Self = a * b;
                // Widened, so that a small complex divisor's square does not vanish.
                over(a, b) -> Self = Self::narrow(a.widen() / b.widen());
                finite(a) -> bool = a.is_finite();
                widen(a) -> $Sum = $widen(a);
            }

            #[inline(always)]
            fn narrow(sum: $Sum) -> Self {
                $narrow(sum)
            }
        }
    )*};
}

floats! {
    Complex32: 0, Complex64,
        |x: Complex32| Complex64::new(x.re.into(), x.im.into()),
        |x: Complex64| Complex32::new(x.re as f32, x.im as f32);
    f32: 1, f64, f64::from, |x| x as f32;
}

impl Real for f32 {
    methods! { magnitude(a) -> Self = a.abs(); }
}

macro_rules! integers {
    ($($T:ty: $place:literal),*) => {$(
        impl Arithmetic for $T {
            const PLACE: usize = $place;
            type Sum = i64;

            methods! {
                plus(a, b) -> Self = a.wrapping_add(b);
                minus(a, b) -> Self = a.wrapping_sub(b);
                times(a, b) -> Self = a.wrapping_mul(b);
                over(a, b) -> Self = if b == 0 { 0 } else { a.wrapping_div(b) };
                finite(_a) -> bool = true;
                widen(a) -> i64 = a.into();
            }

            #[inline(always)]
            fn narrow(sum: i64) -> Self {
                sum as Self
            }
        }

        impl Real for $T {
            methods! { magnitude(a) -> Self = a.abs_diff(0) as Self; }
        }

        impl Integer for $T {}
    )*};
}

integers!(i32: 2, i16: 3, u8: 4);
