//! What travels on a connection.

use std::fmt;

use num_complex::{Complex, Complex32};

use crate::{Error, Result};

/// The most bytes in an item.
const MAX_SIZE: usize = 1 << 26;

/// The type of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    size: usize,
    /// `None` for a block that does not look inside its items.
    kind: Option<&'static str>,
}

impl Item {
    /// Items of any type that are `size` bytes long.
    pub fn bytes(size: usize) -> Result<Self> {
        Self {
            size: 1,
            kind: None,
        }
        .times(size, "the item size")
    }

    /// Complex samples, or real ones.
    pub fn floats(complex: bool) -> Self {
        if complex { Complex32::ITEM } else { f32::ITEM }
    }

    /// Vectors of `length` such items.
    pub fn vector(self, length: usize) -> Result<Self> {
        self.times(length, "vlen")
    }

    fn times(self, factor: usize, name: &str) -> Result<Self> {
        let most = MAX_SIZE / self.size;
        if !(1..=most).contains(&factor) {
            return Err(Error::Invalid(format!(
                "{name} is {factor}, and must be from 1 to {most}"
            )));
        }
        Ok(Self {
            size: self.size * factor,
            ..self
        })
    }

    /// Bytes in one item.
    pub fn size(self) -> usize {
        self.size
    }

    /// The type of its samples, unless it is items of any type.
    pub fn kind(self) -> Option<&'static str> {
        self.kind
    }

    /// Whether it is a whole number of `T`.
    pub fn holds<T: Sample>(self) -> bool {
        self.size.is_multiple_of(size_of::<T>()) && self.kind.is_none_or(|kind| kind == T::KIND)
    }

    /// Whether ports of these two types may be connected.
    pub fn fits(self, other: Self) -> bool {
        self.size == other.size && self.kind.zip(other.kind).is_none_or(|(a, b)| a == b)
    }
}

impl fmt::Display for Item {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            Some(kind) => write!(formatter, "{kind} items of size {}", self.size),
            None => write!(formatter, "items of size {}", self.size),
        }
    }
}

/// A Rust type that is a port's item.
pub trait Sample: bytemuck::Pod + Send {
    /// The type's name in messages.
    const KIND: &'static str;

    /// The type of a port that carries it.
    const ITEM: Item = Item {
        size: size_of::<Self>(),
        kind: Some(Self::KIND),
    };
}

impl Sample for Complex32 {
    const KIND: &'static str = "complex";
}

impl Sample for Complex<i16> {
    const KIND: &'static str = "short";
}

impl Sample for f32 {
    const KIND: &'static str = "float";
}

impl Sample for i32 {
    const KIND: &'static str = "int";
}

impl Sample for i16 {
    const KIND: &'static str = "short";
}

impl Sample for u8 {
    const KIND: &'static str = "byte";
}
