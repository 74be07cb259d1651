//! Notes on single items of a stream.

use crate::Pmt;

/// A key and a value that belong to one item, and travel with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tag {
    /// The item's number on its connection, from 0 at the start of the run.
    pub offset: u64,
    /// What it says: usually a symbol.
    pub key: Pmt,
    /// Its value.
    pub value: Pmt,
    /// Who made it, or false.
    pub source: Pmt,
}

impl Tag {
    /// A tag that does not say who made it.
    pub fn new(offset: u64, key: impl Into<Pmt>, value: impl Into<Pmt>) -> Self {
        Self {
            offset,
            key: key.into(),
            value: value.into(),
            source: false.into(),
        }
    }

    /// The same, on another item.
    pub fn at(&self, offset: u64) -> Self {
        Self {
            offset,
            ..self.clone()
        }
    }

    /// Where `offset` lies after a block that gives `emits` items for each `takes`: the nearest
    /// item, and the later one of two.
    pub fn rescale(offset: u64, emits: usize, takes: usize) -> u64 {
        let (emits, takes) = (emits as u128, takes.max(1) as u128);
        let nearest = (u128::from(offset) * emits + takes / 2) / takes;
        nearest.try_into().unwrap_or(u64::MAX)
    }
}
