//! The Fourier transform.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Transforms one vector in each firing, and emits it as a complex block. Its parameters are an
/// [`Fft`], then either nothing or a Q15 `i16` of window for each point.
pub const FFT: &str = "fft";

/// The fixed part of [`FFT`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Fft {
    /// The input's format: any that is complex.
    pub input: u32,
    /// Points: a power of two from 16 to 8,192.
    pub size: u32,
    /// 1 for the forward transform, 0 for the inverse.
    pub forward: u32,
    /// 1 if frequency 0 is in the middle of the spectrum, 0 if it comes first.
    pub shift: u32,
}
