//! A function of a few bits, as a table.

#[cfg(target_arch = "x86_64")]
mod avx512;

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
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    isa: Isa,
    shape: Shape,
    rows: Vec<u8>,
    /// The state after each row; empty if there is none.
    next: Vec<u16>,
}

impl Table {
    /// `table` is the rows and then, if there is a state, the little-endian `u16` after each.
    pub fn new(isa: Isa, shape: Shape, table: &[u8]) -> Result<Self, Error> {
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
        Ok(Self {
            isa,
            shape,
            rows,
            next,
        })
    }

    /// Emits as many rows as both slices allow.
    pub fn run(&self, state: &mut u16, input: &[u8], output: &mut [u8]) {
        #[cfg(target_arch = "x86_64")]
        let (input, output) = self.after(self.in_registers(input, output), input, output);
        let done = match self.shape.row {
            _ if self.shape.state_bits > 0 => 0,
            1 => self.quickly::<1>(input, output),
            2 => self.quickly::<2>(input, output),
            4 => self.quickly::<4>(input, output),
            8 => self.quickly::<8>(input, output),
            _ => 0,
        };
        let (input, output) = self.after(done, input, output);
        self.one_by_one(state, input, output);
    }

    /// What is left of both slices after `rows`.
    fn after<'a>(
        &self,
        rows: usize,
        input: &'a [u8],
        output: &'a mut [u8],
    ) -> (&'a [u8], &'a mut [u8]) {
        (
            &input[rows * self.shape.takes..],
            &mut output[rows * self.shape.row..],
        )
    }

    /// Emits the first rows of a table without a state, if it takes one byte or up to eight single
    /// bits, and returns how many.
    fn quickly<const ROW: usize>(&self, input: &[u8], output: &mut [u8]) -> usize {
        /// Times bit 0 of each byte, it has those bits side by side in its top byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let (rows, output) = (self.rows.as_chunks::<ROW>().0, output.as_chunks_mut().0);
        let Some(last) = rows.len().checked_sub(1) else {
            return 0;
        };
        match (self.shape.takes, self.shape.item_bits) {
            (1, _) => {
                for (emitted, item) in output.iter_mut().zip(input) {
                    *emitted = rows[usize::from(*item) & last];
                }
                input.len().min(output.len())
            }
            (takes @ ..=8, 1) => {
                let (mut rest, mut count) = (input, 0);
                while let Some((items, emitted)) = rest.first_chunk().zip(output.get_mut(count)) {
                    let bits = u64::from_le_bytes(*items) & 0x0101_0101_0101_0101;
                    *emitted = rows[(bits.wrapping_mul(GATHER) >> 56) as usize & last];
                    (rest, count) = (&rest[takes..], count + 1);
                }
                count
            }
            _ => 0,
        }
    }

    fn one_by_one(&self, state: &mut u16, input: &[u8], output: &mut [u8]) {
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
