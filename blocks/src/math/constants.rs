//! Arithmetic with constants. The type `T` picks the sibling.

use super::number::{Arithmetic, Integer, named};
use super::signature::Signature;
use crate::step::{MANY, Shape, Slices, State, Stepped, truth};
use crate::{Handle, Pmt, Result};

/// One constant, or one for each place of a vector or a matrix.
pub struct Constant<T> {
    signature: Signature,
    k: Vec<T>,
}

impl<T: Arithmetic> State for Constant<T> {}

type Made<T> = Result<Handle<Stepped<Constant<T>>>>;

impl<T: Arithmetic> Constant<T> {
    fn new(name: &'static str, k: &[T], vlen: usize) -> Result<Self> {
        let signature = Signature::new::<T, T>(name).vectors(vlen)?;
        let mut constant = Self {
            signature,
            k: k.into(),
        };
        constant.set_k(k)?;
        Ok(constant)
    }

    fn block(self, kernel: fn(&mut Self, &mut Slices<'_>)) -> Made<T> {
        Shape::new(self.signature).block(self, kernel)
    }

    /// Changes the constants, for as many others.
    pub fn set_k(&mut self, k: &[T]) -> Result<()> {
        let (signature, length) = (self.signature, self.k.len());
        signature.require("the length of k", k.len(), k.len() == length, length)?;
        for value in k {
            signature.require("k", value, value.finite(), "finite 32-bit floats")?;
        }
        self.k.copy_from_slice(k);
        Ok(())
    }

    /// The constants.
    pub fn k(&self) -> &[T] {
        &self.k
    }

    fn apply(&self, io: &mut Slices<'_>, function: impl Fn(T, T) -> T) {
        if let [k] = self.k[..] {
            return io.map(move |x| function(x, k));
        }
        let (simd, k) = (io.simd, &self.k[..]);
        let vectors = io.input::<T>(0).chunks_exact(k.len());
        let results = io.output::<T>(0).chunks_exact_mut(k.len());
        simd.run(
            #[inline(always)]
            move || {
                for (result, vector) in results.zip(vectors) {
                    for ((y, &x), &k) in result.iter_mut().zip(vector).zip(k) {
                        *y = function(x, k);
                    }
                }
            },
        );
    }

    fn multiply(&mut self, io: &mut Slices<'_>) {
        self.apply(io, T::times);
    }

    fn add(&mut self, io: &mut Slices<'_>) {
        self.apply(io, T::plus);
    }
}

/// Multiplies by `k`.
pub fn multiply_const<T: Arithmetic>(k: T, vlen: usize) -> Made<T> {
    Constant::new(named!("multiply_const_", T), &[k], vlen)?.block(Constant::multiply)
}

/// Multiplies vectors by the vector `k`, place by place.
pub fn multiply_const_v<T: Arithmetic>(k: &[T]) -> Made<T> {
    Constant::new(named!("multiply_const_v", T), k, k.len())?.block(Constant::multiply)
}

/// Adds `k`.
pub fn add_const<T: Arithmetic>(k: T) -> Made<T> {
    Constant::new(named!("add_const_", T), &[k], 1)?.block(Constant::add)
}

/// Adds the vector `k` to vectors.
pub fn add_const_v<T: Arithmetic>(k: &[T]) -> Made<T> {
    Constant::new(named!("add_const_v", T), k, k.len())?.block(Constant::add)
}

/// Keeps the bits that are set in `k`.
pub fn and_const<T: Integer>(k: T) -> Made<T> {
    Constant::new(named!("and_const_", T), &[k], 1)?.block(|k, io| k.apply(io, T::bitand))
}

/// Mixes `inputs` streams by the matrix `rows`, which has a row for each output, end to end.
pub fn multiply_matrix<T: Arithmetic>(rows: &[T], inputs: usize) -> Made<T> {
    let matrix = Constant::new(named!("multiply_matrix_", T), rows, 1)?;
    let inputs = matrix
        .signature
        .within("the matrix's width", inputs, 1..=MANY)?;
    let outputs = matrix
        .signature
        .within("its height", rows.len() / inputs, 1..=MANY)?;
    let good = rows.len() == inputs * outputs;
    (matrix.signature).require("its size", rows.len(), good, "rows of one length")?;
    let shape = Shape::new(matrix.signature).inputs(inputs..=inputs);
    shape
        .outputs(outputs..=outputs)
        .block(matrix, |matrix, io| {
            for row in matrix.k.chunks(io.inputs.len()) {
                io.outputs[0].fill(0);
                for (port, &k) in row.iter().enumerate() {
                    io.update(port, move |sum: T, x| sum.plus(x.times(k)));
                }
                io.outputs.rotate_left(1);
            }
        })
}

/// The factor and the term of a logarithm.
pub struct Logarithm(f32, f32);

impl State for Logarithm {}

/// `n`·log10(x) + `k`. Zero and below count as the least normal float.
pub fn nlog10_ff(n: f64, vlen: usize, k: f64) -> Result<Handle<Stepped<Logarithm>>> {
    let signature = Signature::new::<f32, f32>("nlog10_ff").vectors(vlen)?;
    let (n, k) = (signature.finite("n", n)?, signature.finite("k", k)?);
    Shape::new(signature).block(Logarithm(n as f32, k as f32), |&mut Logarithm(n, k), io| {
        io.map(|x: f32| n * x.clamp(f32::MIN_POSITIVE, f32::MAX).log10() + k);
    })
}

/// Whether a stream is silenced.
pub struct Mute(bool);

impl Mute {
    /// Silences the stream, or lets it through.
    pub fn set_mute(&mut self, mute: bool) {
        self.0 = mute;
    }

    /// Whether it is silenced.
    pub fn mute(&self) -> bool {
        self.0
    }
}

impl State for Mute {
    const MESSAGES: &'static [&'static str] = &["set_mute"];

    fn receive(&mut self, message: &Pmt) -> Result<()> {
        truth(message).map(|mute| self.0 = mute)
    }
}

/// Gives zeros in place of its input while `mute`.
pub fn mute<T: Arithmetic>(mute: bool) -> Result<Handle<Stepped<Mute>>> {
    let shape = Shape::new(Signature::new::<T, T>(named!("mute_", T)));
    shape.block(Mute(mute), |state, io| match state.0 {
        true => io.outputs[0].fill(0),
        false => io.outputs[0].copy_from_slice(io.inputs[0]),
    })
}
