//! A function of a few bits, as a table.

use alloc::vec::Vec;

use crate::{Error, Isa, with_capacity};

/// The most bits in the number of a row.
pub const MAX_BITS: u32 = 16;

/// What a [`Table`] takes and emits.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Bytes of input for each row of output.
    pub takes: usize,
    /// The low bits that count in each: from 1 to 8.
    pub item_bits: u32,
    /// Bits of state.
    pub state_bits: u32,
    /// Bytes in a row.
    pub row: usize,
}

/// Emits a row for each group of input. The row's number has the bits of each byte, the first
/// lowest, and above them the state.
pub struct Table {
    shape: Shape,
    rows: Vec<u8>,
    /// The state after each row; empty if there is none.
    next: Vec<u16>,
}

impl Table {
    /// `table` is the rows and then, if there is a state, the little-endian `u16` after each.
    pub fn new(_isa: Isa, shape: Shape, table: &[u8]) -> Result<Self, Error> {
        if !(1..=MAX_BITS as usize).contains(&shape.takes) || !(1..=8).contains(&shape.item_bits) {
            return Err(Error::OutOfRange);
        }
        let bits = (shape.takes as u32 * shape.item_bits).saturating_add(shape.state_bits);
        let each = shape
            .row
            .saturating_add(2 * usize::from(shape.state_bits > 0));
        if bits > MAX_BITS || shape.row == 0 || each.checked_mul(1 << bits) != Some(table.len()) {
            return Err(Error::OutOfRange);
        }
        let (outputs, states) = table.split_at(shape.row << bits);
        let (mut rows, mut next) = (
            with_capacity(outputs.len())?,
            with_capacity(states.len() / 2)?,
        );
        rows.extend_from_slice(outputs);
        next.extend(
            states
                .as_chunks()
                .0
                .iter()
                .map(|state| u16::from_le_bytes(*state)),
        );
        Ok(Self { shape, rows, next })
    }

    /// Emits as many rows as both slices allow.
    pub fn run(&self, state: &mut u16, input: &[u8], output: &mut [u8]) {
        let Shape {
            takes,
            item_bits,
            state_bits,
            row,
        } = self.shape;
        for (items, emitted) in input.chunks_exact(takes).zip(output.chunks_exact_mut(row)) {
            let above = usize::from(*state) & ((1 << state_bits) - 1);
            let number = items.iter().rfold(above, |number, item| {
                number << item_bits | usize::from(*item) & ((1 << item_bits) - 1)
            });
            emitted.copy_from_slice(&self.rows[number * row..][..row]);
            *state = self.next.get(number).copied().unwrap_or(*state);
        }
    }
}
