//! Sharing a block between its owner and the flowgraph that runs it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};

use crate::{Block, Error, Item, Result};

struct Cell<B: ?Sized> {
    name: &'static str,
    ports: (Vec<Item>, Vec<Item>),
    running: AtomicBool,
    block: Mutex<B>,
}

/// A block that can be connected, and still be read and adjusted while it runs.
pub struct Handle<B: ?Sized>(Arc<Cell<B>>);

/// A [`Handle`] to a block of any type.
pub type AnyHandle = Handle<dyn Block>;

impl<B: Block> Handle<B> {
    /// Takes charge of `block`.
    pub fn new(block: B) -> Self {
        Self(Arc::new(Cell {
            name: block.name(),
            ports: block.ports(),
            running: AtomicBool::new(false),
            block: Mutex::new(block),
        }))
    }
}

impl<B: Block> From<&Handle<B>> for AnyHandle {
    fn from(handle: &Handle<B>) -> Self {
        Self(handle.0.clone())
    }
}

impl From<&AnyHandle> for AnyHandle {
    fn from(handle: &AnyHandle) -> Self {
        handle.clone()
    }
}

impl<B: ?Sized> Handle<B> {
    /// The block, between two calls of its `work`. It stands still until the guard is dropped.
    pub fn lock(&self) -> MutexGuard<'_, B> {
        self.0.block.lock()
    }

    /// The block's name.
    pub fn name(&self) -> &'static str {
        self.0.name
    }

    /// Whether a run has it now.
    pub fn is_running(&self) -> bool {
        self.0.running.load(Ordering::Acquire)
    }

    /// The types of its input ports.
    pub fn inputs(&self) -> &[Item] {
        &self.0.ports.0
    }

    /// The types of its output ports.
    pub fn outputs(&self) -> &[Item] {
        &self.0.ports.1
    }
}

impl<B: ?Sized> Clone for Handle<B> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// Handles are equal if they share one block.
impl<B: ?Sized> PartialEq for Handle<B> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The right to run a block, which one run holds at a time.
pub(crate) struct Claim(pub(crate) AnyHandle);

impl Claim {
    pub(crate) fn new(handle: &AnyHandle) -> Result<Self> {
        if handle.0.running.swap(true, Ordering::AcqRel) {
            return Err(Error::Run(format!(
                "{} is already running. Stop that flowgraph and wait for it, or make another block.",
                handle.name()
            )));
        }
        Ok(Self(handle.clone()))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.0.running.store(false, Ordering::Release);
    }
}
