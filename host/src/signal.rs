//! What the integers on a wire mean.

use std::fmt;

use sidecore_ipc::program::Format;

/// A 32-bit wire's peak is at most this, which leaves a bit to spare.
const WIDE_PEAK: f64 = (1 << 30) as f64;

/// A wire's format, and how its integers relate to the floats of the flowgraph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signal {
    /// What one item is.
    pub format: Format,
    /// fixed = value · scale. In a block format, fixed is the mantissa times 2 to the exponent.
    /// Greater than 0; for bytes, 1.
    pub scale: f64,
    /// No I or Q value is larger than this, whatever the chain's input.
    pub peak: f64,
    /// Mantissas in a vector of a block format, and otherwise 1.
    pub vector: usize,
}

impl Signal {
    /// Bytes, which have no scale.
    pub const BYTES: Self = Self {
        format: Format::Byte,
        scale: 1.0,
        peak: 255.0,
        vector: 1,
    };

    /// 16-bit numbers, which may fill their range.
    pub fn narrow(complex: bool, scale: f64) -> Self {
        Self {
            format: [Format::Real16, Format::Complex16][usize::from(complex)],
            scale,
            peak: 32_768.0 / scale,
            vector: 1,
        }
    }

    /// 32-bit numbers, at the largest scale that is `like` times a power of two and keeps `peak`
    /// within 2^30.
    pub fn wide(complex: bool, like: f64, peak: f64) -> Self {
        let spare = (WIDE_PEAK / (peak * like)).log2().floor();
        Self {
            format: [Format::Real32, Format::Complex32][usize::from(complex)],
            scale: like * if spare.is_finite() { spare.exp2() } else { 1.0 },
            peak,
            vector: 1,
        }
    }

    /// Whether a sample has I and Q.
    pub fn is_complex(&self) -> bool {
        self.format.components() == 2
    }

    /// Whether it is 16-bit numbers with a fixed exponent.
    pub fn is_narrow(&self) -> bool {
        matches!(self.format, Format::Real16 | Format::Complex16)
    }

    /// Whether it is vectors in block floating point.
    pub fn is_blocks(&self) -> bool {
        matches!(self.format, Format::RealBlock | Format::ComplexBlock)
    }

    /// The power of two by which this scale exceeds `scale`.
    pub fn bits_above(&self, scale: f64) -> i32 {
        (self.scale / scale).log2().round() as i32
    }

    /// The scale's own power of two, rounded down.
    pub(crate) fn exponent(&self) -> i16 {
        (self.scale.to_bits() >> 52) as i16 - 1023
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_complex() { "complex" } else { "real" };
        let bits = 8 * self.format.size() / self.format.components();
        match self.format {
            Format::Byte => write!(formatter, "bytes"),
            _ if self.is_blocks() => {
                let length = self.vector;
                write!(formatter, "{length} × {kind} i{bits}, block floating point")
            }
            _ if self.scale.log2().fract() == 0.0 => {
                write!(formatter, "{kind} i{bits}, scale 2**{}", self.exponent())
            }
            _ => write!(formatter, "{kind} i{bits}, scale {:.6e}", self.scale),
        }
    }
}
