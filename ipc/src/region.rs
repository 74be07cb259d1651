//! A mapping of the shared region.
#![allow(unsafe_code)]

use core::ptr::NonNull;
use core::sync::atomic::{AtomicU32, Ordering};

use crate::Words;
use crate::layout::{ALIGN, POOL};

/// One side's view of the shared region.
#[derive(Debug)]
pub struct Region {
    base: NonNull<u8>,
    size: u32,
}

// SAFETY: the safe methods touch the memory only through atomics.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

impl Region {
    /// Views `size` bytes at `base`, unless they are misaligned, too few or over 4 GiB.
    ///
    /// # Safety
    /// The bytes must stay mapped for reading and writing while the view lives.
    pub unsafe fn new(base: *mut u8, size: usize) -> Option<Self> {
        let size = u32::try_from(size).ok().filter(|size| *size > POOL)?;
        let base = NonNull::new(base).filter(|base| base.addr().get() % ALIGN as usize == 0)?;
        Some(Self { base, size })
    }

    /// The region's size in bytes.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// The word at `offset`, for sleeping on.
    ///
    /// # Panics
    /// If it is no word of the control area. Such offsets come from [`crate::layout`], never
    /// from the other side.
    pub fn word(&self, offset: u32) -> &AtomicU32 {
        assert!(offset < POOL && offset.is_multiple_of(4));
        // SAFETY: aligned and, as `size > POOL`, inside the mapping.
        unsafe { AtomicU32::from_ptr(self.base.as_ptr().add(offset as usize).cast()) }
    }

    /// The address of a buffer, if it is aligned and lies wholly inside the pool.
    pub fn buffer(&self, offset: u32, length: u32) -> Option<NonNull<u8>> {
        let inside = offset >= POOL && offset.checked_add(length)? <= self.size;
        // SAFETY: `offset <= size`, so the result is inside the mapping or just past it.
        (inside && offset.is_multiple_of(ALIGN)).then(|| unsafe { self.base.add(offset as usize) })
    }
}

impl Words for Region {
    fn load(&self, offset: u32) -> u32 {
        self.word(offset).load(Ordering::Relaxed)
    }

    fn store(&self, offset: u32, value: u32) {
        self.word(offset).store(value, Ordering::Relaxed);
    }

    fn barrier(&self) {
        // Rust's fence is `dmb ish` on ARM, which a co-processor is outside of.
        #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
        // SAFETY: a barrier changes no register and no memory.
        unsafe {
            core::arch::asm!("dmb sy", options(nostack, preserves_flags));
        }
        #[cfg(not(any(target_arch = "arm", target_arch = "aarch64")))]
        core::sync::atomic::fence(Ordering::SeqCst);
    }
}
