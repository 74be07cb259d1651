//! Between complex samples and their parts, in vectors of `vlen`.

use num_complex::Complex32;

use crate::math::Arithmetic;
use crate::math::signature::Signature;
use crate::step::{Shape, Stepped};
use crate::{Handle, Result};

type Made = Result<Handle<Stepped>>;

fn apart(name: &'static str, vlen: usize) -> Result<Shape> {
    Ok(Shape::new(
        Signature::new::<Complex32, f32>(name).vectors(vlen)?,
    ))
}

fn together(name: &'static str, vlen: usize) -> Result<Shape> {
    Ok(Shape::new(
        Signature::new::<f32, Complex32>(name).vectors(vlen)?,
    ))
}

/// By way of `f64`, where the squares neither overflow nor vanish.
#[inline(always)]
fn magnitude(x: Complex32) -> f32 {
    x.widen().norm_sqr().sqrt() as f32
}

/// The real part.
pub fn complex_to_real(vlen: usize) -> Made {
    apart("complex_to_real", vlen)?.block((), |(), io| io.map(|x: Complex32| x.re))
}

/// The imaginary part.
pub fn complex_to_imag(vlen: usize) -> Made {
    apart("complex_to_imag", vlen)?.block((), |(), io| io.map(|x: Complex32| x.im))
}

/// The real part, and on an optional second output the imaginary.
pub fn complex_to_float(vlen: usize) -> Made {
    (apart("complex_to_float", vlen)?.outputs(1..=2)).block((), |(), io| {
        io.map(|x: Complex32| x.re);
        io.map_to(1, |x: Complex32| x.im);
    })
}

/// The magnitude.
pub fn complex_to_mag(vlen: usize) -> Made {
    apart("complex_to_mag", vlen)?.block((), |(), io| io.map(magnitude))
}

/// The angle, from −π to π.
pub fn complex_to_arg(vlen: usize) -> Made {
    apart("complex_to_arg", vlen)?.block((), |(), io| io.map(Complex32::arg))
}

/// The magnitude on one output, and the angle on the other.
pub fn complex_to_magphase(vlen: usize) -> Made {
    (apart("complex_to_magphase", vlen)?.outputs(2..=2)).block((), |(), io| {
        io.map(magnitude);
        io.map_to(1, Complex32::arg);
    })
}

/// From the real part, and from the imaginary on an optional second input.
pub fn float_to_complex(vlen: usize) -> Made {
    (together("float_to_complex", vlen)?.inputs(1..=2)).block((), |(), io| match io.inputs.len() {
        1 => io.map(|re| Complex32::new(re, 0.0)),
        _ => io.zip(Complex32::new),
    })
}

/// From the magnitude on one input, and the angle on the other.
pub fn magphase_to_complex(vlen: usize) -> Made {
    let shape = together("magphase_to_complex", vlen)?.inputs(2..=2);
    shape.block((), |(), io| io.zip(Complex32::from_polar))
}
