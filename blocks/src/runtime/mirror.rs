//! Memory mapped twice in a row, so that a ring's contents are always one slice.
#![allow(unsafe_code)]

use std::{io, slice};

use memmap2::{MmapOptions, MmapRaw};
use rustix::fs::{MemfdFlags, ftruncate, memfd_create};
use rustix::mm::{MapFlags, ProtFlags, mmap};

/// A multiple of every page size.
const GRAIN: usize = 64 << 10;

pub(super) struct Mirror(MmapRaw);

impl Mirror {
    /// At least `bytes` of zeros.
    pub(super) fn new(bytes: usize) -> io::Result<Self> {
        let size = bytes.next_multiple_of(GRAIN);
        let file = memfd_create("sidecore-wire", MemfdFlags::CLOEXEC)?;
        ftruncate(&file, size as u64)?;
        let mapping = MmapOptions::new().len(2 * size).map_raw(&file)?;
        let (access, flags) = (
            ProtFlags::READ | ProtFlags::WRITE,
            MapFlags::SHARED | MapFlags::FIXED,
        );
        // SAFETY: it replaces the second half of our own mapping, which nothing refers to yet.
        unsafe {
            mmap(
                mapping.as_mut_ptr().add(size).cast(),
                size,
                access,
                flags,
                &file,
                0,
            )?
        };
        Ok(Self(mapping))
    }

    pub(super) fn size(&self) -> usize {
        self.0.len() / 2
    }

    /// `length` bytes from stream position `position`.
    ///
    /// # Safety
    /// Nobody may write to those bytes while the slice lives.
    pub(super) unsafe fn read(&self, position: u64, length: usize) -> &[u8] {
        // SAFETY: `locate` keeps it inside the mapping, and the caller vouches for the rest.
        unsafe { slice::from_raw_parts(self.locate(position, length), length) }
    }

    /// As [`Mirror::read`], for writing.
    ///
    /// # Safety
    /// Nobody else may touch those bytes while the slice lives.
    #[allow(
        clippy::mut_from_ref,
        reason = "the ring's positions say who owns which bytes"
    )]
    pub(super) unsafe fn write(&self, position: u64, length: usize) -> &mut [u8] {
        // SAFETY: as in `read`.
        unsafe { slice::from_raw_parts_mut(self.locate(position, length), length) }
    }

    fn locate(&self, position: u64, length: usize) -> *mut u8 {
        assert!(length <= self.size());
        self.0
            .as_mut_ptr()
            .wrapping_add((position % self.size() as u64) as usize)
    }
}
