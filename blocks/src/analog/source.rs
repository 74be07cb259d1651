//! What the signal and noise sources share.

use num_complex::Complex32;

use crate::{Item, Output, Sample};

/// The samples that a source makes at a time.
pub(super) const BATCH: usize = 512;

/// The type of a source's items: the last letter of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Complex,
    Float,
    Int,
    Short,
    Byte,
}

impl Kind {
    pub(super) fn item(self) -> Item {
        match self {
            Self::Complex => Complex32::ITEM,
            Self::Float => f32::ITEM,
            Self::Int => i32::ITEM,
            Self::Short => i16::ITEM,
            Self::Byte => u8::ITEM,
        }
    }

    /// The items that fit in `output`, up to a [`BATCH`].
    pub(super) fn room(self, output: &mut Output<'_>) -> usize {
        (output.slice::<u8>().len() / self.item().size()).min(BATCH)
    }

    /// Produces an integer for each of `values`: rounded toward 0, and saturated. Bytes are signed.
    pub(super) fn emit_integers(self, values: impl Iterator<Item = f64>, output: &mut Output<'_>) {
        match self {
            Self::Int => emit(values.map(|value| value as i32), output),
            Self::Short => emit(values.map(|value| value as i16), output),
            _ => emit(values.map(|value| value as i8), output),
        }
    }
}

/// Produces `values`, which have to fit.
pub(super) fn emit<T: bytemuck::Pod>(values: impl Iterator<Item = T>, output: &mut Output<'_>) {
    let slots = output.slice::<T>().iter_mut();
    let count = values.zip(slots).map(|(value, slot)| *slot = value).count();
    output.produce::<T>(count);
}
