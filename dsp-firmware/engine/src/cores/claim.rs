//! A value that cores use by turns. The marks decide whose turn it is, so a claim waits at most for
//! the core before to let go. No sample passes through one.
#![allow(unsafe_code)]

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::{AtomicU32, Ordering};

use super::Cores;

pub(super) struct Claim<T> {
    is_taken: AtomicU32,
    value: UnsafeCell<T>,
}

// SAFETY: `is_taken` admits one core at a time.
unsafe impl<T: Send> Sync for Claim<T> {}

/// It holds no reference to the value, which would outlive the release in its `drop`.
pub(super) struct Claimed<'a, T>(&'a Claim<T>, PhantomData<&'a mut T>);

impl<T> Claim<T> {
    pub(super) fn new(value: T) -> Self {
        Self {
            is_taken: AtomicU32::new(0),
            value: value.into(),
        }
    }

    pub(super) fn take(&self, platform: &dyn Cores) -> Claimed<'_, T> {
        while self.is_taken.swap(1, Ordering::Acquire) != 0 {
            platform.spin(&mut || self.is_taken.load(Ordering::Relaxed) == 0);
        }
        Claimed(self, PhantomData)
    }
}

impl<T> Deref for Claimed<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: this core has set `is_taken`, which stays so until `self` is dropped.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Claimed<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`, and `self` is the only way to the value.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Claimed<'_, T> {
    fn drop(&mut self) {
        self.0.is_taken.store(0, Ordering::Release);
    }
}
