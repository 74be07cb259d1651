//! The three operations that the protocol needs from shared memory.

use zerocopy::{FromBytes, Immutable, IntoBytes};

/// Shared memory as aligned 32-bit words, addressed by byte offset.
pub trait Words {
    /// Reads one word, with no ordering of its own.
    fn load(&self, offset: u32) -> u32;

    /// Writes one word, with no ordering of its own.
    fn store(&self, offset: u32, value: u32);

    /// Orders every earlier access before every later one, as the other side sees them.
    fn barrier(&self);

    /// Copies out a record made of whole words, so that checks on it cannot be raced.
    fn read<T: FromBytes + IntoBytes>(&self, offset: u32) -> T {
        const { assert!(size_of::<T>().is_multiple_of(4)) };
        let mut record = T::new_zeroed();
        let (words, _) = record.as_mut_bytes().as_chunks_mut::<4>();
        for (word, at) in words.iter_mut().zip((offset..).step_by(4)) {
            *word = self.load(at).to_le_bytes();
        }
        record
    }

    /// Copies in a record made of whole words.
    fn write<T: IntoBytes + Immutable>(&self, offset: u32, record: &T) {
        const { assert!(size_of::<T>().is_multiple_of(4)) };
        let (words, _) = record.as_bytes().as_chunks::<4>();
        for (word, at) in words.iter().zip((offset..).step_by(4)) {
            self.store(at, u32::from_le_bytes(*word));
        }
    }
}
