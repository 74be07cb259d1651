//! The quadrature demodulator.

use std::f32::consts::{FRAC_PI_2, PI};

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::math::simd::Simd;
use crate::{Block, Context, Handle, Io, Item, Result, Status};

const SIGNATURE: Signature = Signature::new::<Complex32, f32>("quadrature_demod_cf");

/// The weights of t³, t⁵ and so on in a minimax fit of atan(t) − t, for t from 0 to 1.
const ARCTANGENT: [f32; 8] = [
    -0.333_329_86,
    0.199_903_96,
    -0.141_859_75,
    0.105_739_31,
    -0.073_667_035,
    0.041_121_83,
    -0.015_132_519,
    0.002_622_240_5,
];

/// The change of phase from each sample to the next.
pub struct QuadratureDemod {
    gain: f64,
    previous: Complex32,
    simd: Simd,
}

/// `gain·arg(x[n]·conj(x[n − 1]))`, to within 4e-7 radians. The first output is 0, as is any
/// next to a sample of 0.
pub fn quadrature_demod_cf(gain: f64) -> Result<Handle<QuadratureDemod>> {
    Ok(Handle::new(QuadratureDemod {
        gain: SIGNATURE.finite("gain", gain)?,
        previous: Complex32::ZERO,
        simd: Simd::detect(),
    }))
}

impl QuadratureDemod {
    /// Changes the output per radian.
    pub fn set_gain(&mut self, gain: f64) -> Result<()> {
        self.gain = SIGNATURE.finite("gain", gain)?;
        Ok(())
    }

    /// The output per radian.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    fn run(&mut self, input: &[Complex32], output: &mut [f32]) {
        let (Some(&last), gain) = (input.last(), self.gain as f32) else {
            return;
        };
        output[0] = gain * angle(input[0] * self.previous.conj());
        self.previous = last;
        self.simd.run(
            #[inline(always)]
            || {
                for ((result, now), before) in output[1..].iter_mut().zip(&input[1..]).zip(input) {
                    *result = gain * angle(now * before.conj());
                }
            },
        );
    }
}

/// The argument of `z`, or 0 for a zero of either sign. Unlike `atan2`, it vectorises.
#[inline(always)]
fn angle(z: Complex32) -> f32 {
    let (x, y) = (z.re.abs(), z.im.abs());
    let (small, large) = if y > x { (x, y) } else { (y, x) };
    let t = small / if large == 0.0 { 1.0 } else { large };
    let square = t * t;
    let series = ARCTANGENT
        .iter()
        .rfold(0.0, |sum, weight| (sum + weight) * square);
    let octant = t + t * series;
    let quadrant = if y > x { FRAC_PI_2 - octant } else { octant };
    let half = if z.re < 0.0 { PI - quadrant } else { quadrant };
    if z.im < 0.0 { -half } else { half }
}

impl Block for QuadratureDemod {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.previous = Complex32::ZERO;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        SIGNATURE.map(io, |input, output| self.run(input, output))
    }
}
