//! The values that a machine's states hand on to one another.

use alloc::vec::Vec;

use sidecore_ipc::live::Visit;
use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::load::memory;

/// What one state returns to configure a later one. It starts as zeros, has no pointers, and is
/// laid out alike on every target.
pub trait Value: FromBytes + IntoBytes + Immutable {
    /// Its name in the machine: at most 32 bytes.
    const NAME: &'static str;
}

/// A machine's values and its place in the stream, as an atom sees them between two states.
#[derive(Default)]
pub struct Scope {
    pub(crate) values: Vec<(&'static str, Vec<u8>)>,
    pub(crate) position: u64,
    /// The states entered since input was taken, and the last of them.
    pub(crate) idle: u32,
    pub(crate) state: u16,
}

impl Scope {
    /// Makes room for a value, unless another atom has declared it alike.
    pub(crate) fn declare(&mut self, name: &'static str, bytes: usize) -> Result<(), Refusal> {
        match self.values.iter().find(|(known, _)| *known == name) {
            Some((_, value)) if value.len() == bytes => {}
            Some(_) => return Err(Refusal::Wiring),
            None => {
                self.values.try_reserve(1).or(Err(Refusal::Memory))?;
                self.values.push((name, filled(0, bytes).map_err(memory)?));
            }
        }
        Ok(())
    }

    /// The items that the machine has taken so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// While atoms enter: which stay in which state begins.
    pub(crate) fn visit(&self) -> Visit {
        Visit {
            position: self.position,
            idle: self.idle,
            state: self.state.into(),
        }
    }

    /// A value that the atom has declared.
    pub fn get<T: Value>(&self) -> T {
        let found = self.values.iter().find(|(name, _)| *name == T::NAME);
        (found.and_then(|(_, bytes)| T::read_from_bytes(bytes).ok())).unwrap_or_else(T::new_zeroed)
    }

    /// The same, for one that is too large for a stack: fills `start` with its first bytes.
    pub fn read<T: Value>(&self, start: &mut [u8]) {
        let found = self.values.iter().find(|(name, _)| *name == T::NAME);
        match found.and_then(|(_, bytes)| bytes.get(..start.len())) {
            Some(bytes) => start.copy_from_slice(bytes),
            None => start.fill(0),
        }
    }

    /// Writes a value that the atom has declared.
    pub fn set<T: Value>(&mut self, value: &T) {
        if let Some((_, bytes)) = self.values.iter_mut().find(|(name, _)| *name == T::NAME) {
            let _ = value.write_to(bytes);
        }
    }
}
