//! Arithmetic and logic between streams. The type `T` picks the sibling: `add::<f32>` is `add_ff`.

use num_complex::Complex32;

use super::number::{Arithmetic, Integer, Real, named};
use super::signature::Signature;
use crate::step::{MANY, Shape, Slices, Stepped};
use crate::{Handle, Result};

type Made = Result<Handle<Stepped>>;

fn alike<T: Arithmetic>(name: &'static str, vlen: usize) -> Result<Shape> {
    Ok(Shape::new(Signature::new::<T, T>(name).vectors(vlen)?))
}

fn fold<T: Arithmetic>(
    name: &'static str,
    vlen: usize,
    kernel: fn(&mut (), &mut Slices<'_>),
) -> Made {
    alike::<T>(name, vlen)?.inputs(1..=MANY).block((), kernel)
}

/// The sum of any number of inputs.
pub fn add<T: Arithmetic>(vlen: usize) -> Made {
    fold::<T>(named!("add_", T), vlen, |(), io| io.fold(T::plus))
}

/// The first input, less all the others.
pub fn sub<T: Arithmetic>(vlen: usize) -> Made {
    fold::<T>(named!("sub_", T), vlen, |(), io| io.fold(T::minus))
}

/// The product of any number of inputs.
pub fn multiply<T: Arithmetic>(vlen: usize) -> Made {
    fold::<T>(named!("multiply_", T), vlen, |(), io| io.fold(T::times))
}

/// The first input over all the others.
pub fn divide<T: Arithmetic>(vlen: usize) -> Made {
    let shape = alike::<T>(named!("divide_", T), vlen)?.inputs(2..=MANY);
    shape.block((), |(), io| io.fold(T::over))
}

/// The bits that are set in all inputs.
pub fn and<T: Integer>(vlen: usize) -> Made {
    fold::<T>(named!("and_", T), vlen, |(), io| io.fold(T::bitand))
}

/// The bits that are set in any input.
pub fn or<T: Integer>(vlen: usize) -> Made {
    fold::<T>(named!("or_", T), vlen, |(), io| io.fold(T::bitor))
}

/// The bits that are set in an odd number of inputs.
pub fn xor<T: Integer>(vlen: usize) -> Made {
    fold::<T>(named!("xor_", T), vlen, |(), io| io.fold(T::bitxor))
}

/// Inverts every bit.
pub fn not<T: Integer>(vlen: usize) -> Made {
    alike::<T>(named!("not_", T), vlen)?.block((), |(), io| io.map(T::not))
}

/// Each number's distance from zero.
pub fn abs<T: Real>(vlen: usize) -> Made {
    alike::<T>(named!("abs_", T), vlen)?.block((), |(), io| io.map(T::magnitude))
}

/// The largest in all inputs' vectors if `vlen_out` is 1, or in each place if it is `vlen`.
pub fn max<T: Real>(vlen: usize, vlen_out: usize) -> Made {
    extremes::<T>(named!("max_", T), vlen, vlen_out)?
        .block((), |(), io| pick(io, |a: T, b| if b > a { b } else { a }))
}

/// As [`max`], for the smallest.
pub fn min<T: Real>(vlen: usize, vlen_out: usize) -> Made {
    extremes::<T>(named!("min_", T), vlen, vlen_out)?
        .block((), |(), io| pick(io, |a: T, b| if b < a { b } else { a }))
}

fn extremes<T: Real>(name: &'static str, vlen: usize, vlen_out: usize) -> Result<Shape> {
    let mut signature = Signature::new::<T, T>(name).vectors(vlen)?;
    let good = vlen_out == 1 || vlen_out == vlen;
    signature.output =
        T::ITEM.vector(signature.require("vlen_out", vlen_out, good, "1 or vlen")?)?;
    Ok(Shape::new(signature).inputs(1..=MANY))
}

fn pick<T: Real>(io: &mut Slices<'_>, better: impl Fn(T, T) -> T + Copy) {
    let vlen = io.inputs[0].len() / io.outputs[0].len();
    if vlen == 1 {
        return io.fold(better);
    }
    for port in 0..io.inputs.len() {
        let vectors = io.input::<T>(port).chunks_exact(vlen);
        for (vector, best) in vectors.zip(io.output(0)) {
            let start = if port == 0 { vector[0] } else { *best };
            *best = vector.iter().copied().fold(start, better);
        }
    }
}

/// Negates the imaginary part.
pub fn conjugate_cc() -> Made {
    alike::<Complex32>("conjugate_cc", 1)?.block((), |(), io| io.map(|x: Complex32| x.conj()))
}

/// The first input times the conjugate of the second.
pub fn multiply_conjugate_cc(vlen: usize) -> Made {
    let shape = alike::<Complex32>("multiply_conjugate_cc", vlen)?.inputs(2..=2);
    shape.block((), |(), io| io.zip(|a: Complex32, b| a * b.conj()))
}
