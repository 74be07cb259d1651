//! Allocation that fails with a value, since a small core's heap does run out.

use alloc::vec::Vec;

/// The heap could not supply a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// An empty vector with room for `capacity` items.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).or(Err(OutOfMemory))?;
    Ok(items)
}

/// `length` copies of `value`.
pub fn filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = with_capacity(length)?;
    items.resize(length, value);
    Ok(items)
}
