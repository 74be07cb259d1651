//! Memory that is too large to pass through a small core's stack.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// So many zeros.
pub(super) fn zeros<T: Clone + FromBytes>(count: usize) -> Result<Vec<T>, Refusal> {
    filled(T::new_zeroed(), count).map_err(crate::refusal)
}

/// For [`sidecore_engine::Atom::restore`], into a slice.
pub(super) fn refill<T: FromBytes + IntoBytes>(
    into: &mut [T],
    state: &[u8],
) -> Result<(), Refusal> {
    let own = into.as_mut_bytes();
    ((own.len() == state.len()).then(|| own.copy_from_slice(state))).ok_or(Refusal::State)
}

/// An `S` that has started as zeros, on the heap.
pub(super) struct Large<S>(Vec<u64>, PhantomData<S>);

impl<S: FromBytes + IntoBytes + Immutable> Large<S> {
    pub(super) fn new() -> Result<Self, Refusal> {
        const { assert!(align_of::<S>() <= 8) };
        Ok(Self(zeros(size_of::<S>().div_ceil(8))?, PhantomData))
    }

    pub(super) fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        refill(core::slice::from_mut(&mut **self), state)
    }
}

impl<S: FromBytes + Immutable> Deref for Large<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &<[S]>::ref_from_prefix(self.0.as_bytes()).map_or(&[][..], |(one, _)| one)[0]
    }
}

impl<S: FromBytes + IntoBytes + Immutable> DerefMut for Large<S> {
    fn deref_mut(&mut self) -> &mut S {
        &mut <[S]>::mut_from_prefix(self.0.as_mut_bytes()).map_or(&mut [][..], |(one, _)| one)[0]
    }
}
