//! Between floats and integers. A char is signed.
//!
//! To an integer, a number is multiplied by the scale, rounded half to even and saturated, and NaN
//! becomes zero. To a float it is divided.

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::step::{Rate, Shape, Slices, State, Stepped};
use crate::{Handle, Result, Sample};

/// The integer that stands for 1.0.
pub struct Scale {
    signature: Signature,
    divides: bool,
    scale: f32,
}

impl State for Scale {}

type Made = Result<Handle<Stepped<Scale>>>;
type Kernel = fn(&mut Scale, &mut Slices<'_>);

impl Scale {
    fn new(signature: Signature, scale: f64) -> Result<Self> {
        let mut state = Self {
            signature,
            divides: signature.output.holds::<f32>(),
            scale: 1.0,
        };
        state.set_scale(scale).map(|()| state)
    }

    /// Changes the scale.
    pub fn set_scale(&mut self, scale: f64) -> Result<()> {
        let narrow = self.signature.finite("scale", scale)? as f32;
        let good = narrow != 0.0 || !self.divides;
        (self.signature).require("scale", scale, good, "a divisor other than 0")?;
        self.scale = narrow;
        Ok(())
    }

    /// The scale.
    pub fn scale(&self) -> f32 {
        self.scale
    }
}

fn scaled<I: Sample, O: Sample>(name: &'static str, vlen: usize, by: f64, kernel: Kernel) -> Made {
    let signature = Signature::new::<I, O>(name).vectors(vlen)?;
    Shape::new(signature).block(Scale::new(signature, by)?, kernel)
}

fn to_char(&mut Scale { scale, .. }: &mut Scale, io: &mut Slices<'_>) {
    io.map(move |x: f32| (x * scale).round_ties_even() as i8);
}

fn to_short(&mut Scale { scale, .. }: &mut Scale, io: &mut Slices<'_>) {
    io.map(move |x: f32| (x * scale).round_ties_even() as i16);
}

/// Signed bytes over `scale`.
pub fn char_to_float(vlen: usize, scale: f64) -> Made {
    scaled::<u8, f32>(
        "char_to_float",
        vlen,
        scale,
        |&mut Scale { scale, .. }, io| {
            io.map(move |x: i8| f32::from(x) / scale);
        },
    )
}

/// 32-bit integers over `scale`.
pub fn int_to_float(vlen: usize, scale: f64) -> Made {
    scaled::<i32, f32>(
        "int_to_float",
        vlen,
        scale,
        |&mut Scale { scale, .. }, io| {
            io.map(move |x: i32| x as f32 / scale);
        },
    )
}

/// Floats times `scale`, as signed bytes.
pub fn float_to_char(vlen: usize, scale: f64) -> Made {
    scaled::<f32, u8>("float_to_char", vlen, scale, to_char)
}

/// Floats times `scale`, as 16-bit integers.
pub fn float_to_short(vlen: usize, scale: f64) -> Made {
    scaled::<f32, i16>("float_to_short", vlen, scale, to_short)
}

/// Floats times `scale`, as 32-bit integers.
pub fn float_to_int(vlen: usize, scale: f64) -> Made {
    scaled::<f32, i32>(
        "float_to_int",
        vlen,
        scale,
        |&mut Scale { scale, .. }, io| {
            io.map(move |x: f32| (x * scale).round_ties_even() as i32);
        },
    )
}

fn interleaved<O: Sample>(name: &'static str, vector: bool, scale: f64, kernel: Kernel) -> Made {
    let (numbers, items) = if vector { (2, 1) } else { (1, 2) };
    let mut signature = Signature::new::<Complex32, O>(name);
    signature.output = O::ITEM.vector(numbers)?;
    (Shape::new(signature).rate(Rate::Emits(items))).block(Scale::new(signature, scale)?, kernel)
}

/// I and Q times `scale_factor`, as 16-bit integers. An item is both if `vector`, else one.
pub fn complex_to_interleaved_short(vector: bool, scale_factor: f64) -> Made {
    interleaved::<i16>(
        "complex_to_interleaved_short",
        vector,
        scale_factor,
        to_short,
    )
}

/// As [`complex_to_interleaved_short`], for signed bytes.
pub fn complex_to_interleaved_char(vector: bool, scale_factor: f64) -> Made {
    interleaved::<u8>("complex_to_interleaved_char", vector, scale_factor, to_char)
}

/// Unsigned bytes as floats.
pub fn uchar_to_float() -> Result<Handle<Stepped>> {
    Shape::new(Signature::new::<u8, f32>("uchar_to_float"))
        .block((), |(), io| io.map::<u8, _>(f32::from))
}

/// Floats as unsigned bytes.
pub fn float_to_uchar() -> Result<Handle<Stepped>> {
    Shape::new(Signature::new::<f32, u8>("float_to_uchar"))
        .block((), |(), io| io.map(|x: f32| x.round_ties_even() as u8))
}

/// Each byte as the upper half of a 16-bit integer.
pub fn char_to_short(vlen: usize) -> Result<Handle<Stepped>> {
    Shape::new(Signature::new::<u8, i16>("char_to_short").vectors(vlen)?)
        .block((), |(), io| io.map(|x: i8| i16::from(x) << 8))
}

/// The upper half of each 16-bit integer.
pub fn short_to_char(vlen: usize) -> Result<Handle<Stepped>> {
    Shape::new(Signature::new::<i16, u8>("short_to_char").vectors(vlen)?)
        .block((), |(), io| io.map(|x: i16| (x >> 8) as i8))
}
