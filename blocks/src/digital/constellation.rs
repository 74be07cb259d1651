//! The points that symbols stand for.

use std::f32::consts::{FRAC_PI_8, SQRT_2};

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Error, Result};

const SIGNATURE: Signature = Signature::new::<Complex32, u8>("constellation");

/// The most points.
const MAX_POINTS: usize = 1 << 16;

/// What a constellation's points are scaled to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Normalization {
    /// They stay as they are.
    None,
    /// A mean power of 1.
    Power,
    /// A mean magnitude of 1.
    Amplitude,
}

/// A point for each symbol, numbered as in GNU Radio.
#[derive(Clone, Debug, PartialEq)]
pub struct Constellation(Vec<Complex32>);

impl Constellation {
    /// Any points.
    pub fn new(points: &[Complex32], normalization: Normalization) -> Result<Self> {
        let count = SIGNATURE.within("the number of points", points.len(), 1..=MAX_POINTS)?;
        let mean = |of: fn(&Complex32) -> f32| points.iter().map(of).sum::<f32>() / count as f32;
        let size = match normalization {
            Normalization::None => 1.0,
            Normalization::Power => mean(Complex32::norm_sqr).sqrt(),
            Normalization::Amplitude => mean(|point| point.norm()),
        };
        let points: Vec<_> = points.iter().map(|point| point / size).collect();
        if !points.iter().all(|point| point.is_finite()) {
            return Err(Error::Invalid(
                "constellation: the points have to be finite, and not all 0".into(),
            ));
        }
        Ok(Self(points))
    }

    /// −1 and 1.
    pub fn bpsk() -> Self {
        Self(vec![-Complex32::ONE, Complex32::ONE])
    }

    /// Bit 0 is the sign of I, and bit 1 that of Q. The magnitude is 2.
    pub fn qpsk() -> Self {
        Self::grid(SQRT_2, &[-1, 1, -1, 1], &[-1, -1, 1, 1])
    }

    /// The same points, counted anticlockwise.
    pub fn dqpsk() -> Self {
        Self::grid(SQRT_2, &[1, -1, -1, 1], &[1, 1, -1, -1])
    }

    /// Eight phases, in a Gray code.
    pub fn psk8() -> Self {
        Self::circle([1, 7, -1, -7, 3, 5, -3, -5])
    }

    /// The same points, counted anticlockwise from −π/8.
    pub fn psk8_natural() -> Self {
        Self::circle([-1, 1, 3, 5, 7, -7, -5, -3])
    }

    /// A square of sixteen, with a mean power of 1.
    pub fn qam16() -> Self {
        let i = [1, -1, 3, -3, -3, 3, -1, 1, -3, 3, -1, 1, 1, -1, 3, -3];
        let q = [-1, -1, -3, -3, -1, -1, -3, -3, 3, 3, 1, 1, 3, 3, 1, 1];
        Self::grid(0.1_f32.sqrt(), &i, &q)
    }

    fn grid(unit: f32, i: &[i8], q: &[i8]) -> Self {
        let point = |(i, q): (&i8, &i8)| Complex32::new((*i).into(), (*q).into()) * unit;
        Self(i.iter().zip(q).map(point).collect())
    }

    fn circle(sixteenths: [i8; 8]) -> Self {
        let point = |angle: i8| Complex32::cis(f32::from(angle) * FRAC_PI_8);
        Self(sixteenths.map(point).into())
    }

    /// Each symbol's point.
    pub fn points(&self) -> &[Complex32] {
        &self.0
    }

    /// The symbol whose point is nearest to `sample`: the lowest, of several.
    pub fn decide(&self, sample: Complex32) -> usize {
        let mut best = (0, f32::INFINITY);
        for (symbol, point) in self.0.iter().enumerate() {
            // Half the squared distance, less shared terms that would swamp a small sample.
            let distance = point.norm_sqr() / 2.0
                - self.0[0].norm_sqr() / 2.0
                - (point.re * sample.re + point.im * sample.im);
            if distance < best.1 {
                best = (symbol, distance);
            }
        }
        best.0
    }
}
