//! Just enough floating point, in integers, for a gain of any size.

use core::ops::RangeInclusive;

use crate::shift::shifted;

/// `mantissa` times 2^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Real {
    /// Any value.
    pub mantissa: i64,
    /// Any value, though magnitudes saturate near 2^±4,096.
    pub exponent: i32,
}

/// Bits in the magnitude of a normal mantissa.
const BITS: i32 = 60;

impl Real {
    pub(super) const EXPONENTS: RangeInclusive<i32> = -4_096..=4_096;

    /// `mantissa` times 2^`exponent`.
    pub const fn new(mantissa: i64, exponent: i32) -> Self {
        Self { mantissa, exponent }
    }

    /// The same number in the form that the other methods need: 0 has the lowest exponent.
    #[inline(never)]
    pub(super) fn normal(self) -> Self {
        let (lowest, highest) = Self::EXPONENTS.into_inner();
        let magnitude = self.mantissa.unsigned_abs();
        let Some(top) = magnitude.checked_ilog2() else {
            return Self::new(0, lowest);
        };
        let excess = top as i32 + 1 - BITS;
        let magnitude = (magnitude << (63 - top) >> (64 - BITS)) as i64;
        let exponent = self.exponent.saturating_add(excess).clamp(lowest, highest);
        Self::new(magnitude * self.mantissa.signum(), exponent)
    }

    /// The mantissa that it would have under `exponent`, saturated.
    #[inline(never)]
    pub(super) fn at(self, exponent: i32) -> i64 {
        shifted(self.mantissa, self.exponent - exponent)
    }

    pub(super) fn abs(self) -> Self {
        Self::new(self.mantissa.abs(), self.exponent)
    }

    pub(super) fn neg(self) -> Self {
        Self::new(-self.mantissa, self.exponent)
    }

    pub(super) fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.at(exponent) + other.at(exponent), exponent).normal()
    }

    /// Good to 29 bits.
    pub(super) fn mul(self, other: Self) -> Self {
        let product = (self.mantissa >> 30) * (other.mantissa >> 30);
        Self::new(product, self.exponent + other.exponent + 60).normal()
    }

    /// The integer nearest to its product with `number`, saturated.
    pub(super) fn times(self, number: i32) -> i64 {
        Self::new(
            (self.mantissa >> 30) * i64::from(number),
            self.exponent + 30,
        )
        .at(0)
    }
}
