//! Sharing a block between its owner and the flowgraph that runs it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};

use crate::runtime::Mailbox;
use crate::{Block, Error, Input, Io, Item, Output, Pmt, Result};

struct Cell<B: ?Sized> {
    name: &'static str,
    ports: (Vec<Item>, Vec<Item>),
    optional_ports: (Vec<Item>, Vec<Item>),
    message_ports: (Vec<String>, Vec<String>),
    alias: Mutex<Option<String>>,
    tag_delay: Mutex<Option<u64>>,
    /// Items in a second on its input and on its output, where they have been declared.
    rates: Mutex<[Option<f64>; 2]>,
    positions: Mutex<(Vec<u64>, Vec<u64>)>,
    mailbox: Mailbox,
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
            optional_ports: block.optional_ports(),
            message_ports: block.message_ports(),
            alias: Mutex::default(),
            tag_delay: Mutex::new(Some(0)),
            rates: Mutex::default(),
            positions: Mutex::default(),
            mailbox: Mailbox::default(),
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

    /// Gives it a name of its own, which tells it from others of its kind in errors and warnings.
    pub fn set_alias(&self, alias: impl Into<String>) {
        *self.0.alias.lock() = Some(alias.into());
    }

    /// That name, if it has one.
    pub fn alias(&self) -> Option<String> {
        self.0.alias.lock().clone()
    }

    /// Its name, after its alias if it has one.
    pub fn label(&self) -> String {
        let name = self.name();
        (self.alias()).map_or_else(|| name.into(), |alias| format!("{alias} ({name})"))
    }

    /// Moves the tags that it carries later by this many input items. With `None` it carries none.
    pub fn set_tag_delay(&self, delay: Option<u64>) {
        *self.0.tag_delay.lock() = delay;
    }

    /// That delay: 0 at first.
    pub fn tag_delay(&self) -> Option<u64> {
        *self.0.tag_delay.lock()
    }

    /// The items that each input has consumed in its latest run, and that each output has produced.
    /// Both are empty if it has not run as itself, as the parts of a DSP chain do not.
    pub fn positions(&self) -> (Vec<u64>, Vec<u64>) {
        self.0.positions.lock().clone()
    }

    pub(crate) fn note_positions(&self, io: &Io<'_>) {
        let (read, written) = &mut *self.0.positions.lock();
        read.splice(.., io.inputs.iter().map(Input::position));
        written.splice(.., io.outputs.iter().map(Output::position));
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

    /// The type of an input port, which may be an optional one.
    pub fn input(&self, port: usize) -> Option<Item> {
        let mut all = self.inputs().iter().chain(&self.0.optional_ports.0);
        all.nth(port).copied()
    }

    /// The type of an output port, which may be an optional one.
    pub fn output(&self, port: usize) -> Option<Item> {
        let mut all = self.outputs().iter().chain(&self.0.optional_ports.1);
        all.nth(port).copied()
    }

    /// The types of its optional inputs, and of its optional outputs.
    pub fn optional_ports(&self) -> &(Vec<Item>, Vec<Item>) {
        &self.0.optional_ports
    }

    /// The names of its message inputs.
    pub fn message_inputs(&self) -> &[String] {
        &self.0.message_ports.0
    }

    /// The names of its message outputs.
    pub fn message_outputs(&self) -> &[String] {
        &self.0.message_ports.1
    }

    pub(crate) fn mailbox(&self) -> &Mailbox {
        &self.0.mailbox
    }
}

impl AnyHandle {
    /// The part of this block that has the message input `name`, and the port's number there.
    pub fn message_input(&self, name: &str) -> Result<(Self, usize)> {
        self.message_port(name, "input", Self::message_inputs)
    }

    /// The same for a message output.
    pub fn message_output(&self, name: &str) -> Result<(Self, usize)> {
        self.message_port(name, "output", Self::message_outputs)
    }

    fn message_port(
        &self,
        name: &str,
        side: &str,
        names: fn(&Self) -> &[String],
    ) -> Result<(Self, usize)> {
        let find = |block: &Self| {
            let port = names(block).iter().position(|known| known == name)?;
            Some((block.clone(), port))
        };
        // Its own ports come first, so that a block's `work` can publish without taking its lock.
        find(self).map(Ok).unwrap_or_else(|| {
            let parts = if self.is_running() {
                vec![self.clone()]
            } else {
                self.parts()
            };
            parts.iter().find_map(find).ok_or_else(|| {
                let all: Vec<_> = parts.iter().flat_map(names).collect();
                Error::Invalid(format!(
                    "{} has no message {side} {name:?}: it has {all:?}",
                    self.label()
                ))
            })
        })
    }

    /// Sends `message` to one of its message inputs. If it is not running, its next run gets it.
    pub fn post(&self, port: &str, message: impl Into<Pmt>) -> Result<()> {
        let (block, port) = self.message_input(port)?;
        block.mailbox().deliver(port, message.into());
        Ok(())
    }

    /// As [`Io::publish`](crate::Io::publish), from any thread. If it is not running, nobody
    /// gets the message.
    pub fn publish(&self, port: &str, message: impl Into<Pmt>) -> Result<()> {
        let (block, port) = self.message_output(port)?;
        if block.is_running() {
            block.mailbox().send(port, message.into());
        }
        Ok(())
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
                handle.label()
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

impl AnyHandle {
    /// Declares the items in a second on its input, or on a source's output. `auto` keeps chains
    /// off a core that is too slow for that.
    pub fn declare_sample_rate(&self, rate: f64) {
        match self.inputs().is_empty() {
            true => self.declare_output_rate(rate),
            false => self.parts()[0].0.rates.lock()[0] = Some(rate),
        }
    }

    pub(crate) fn declare_output_rate(&self, rate: f64) {
        if let Some(last) = self.parts().last() {
            last.0.rates.lock()[1] = Some(rate);
        }
    }

    /// The items in a second on its input and on its output, by its own account.
    pub fn sample_rates(&self) -> [Option<f64>; 2] {
        let (declared, own) = (*self.0.rates.lock(), self.lock().sample_rate());
        declared.map(|rate| rate.or(own).filter(|rate| rate.is_finite() && *rate > 0.0))
    }
}

impl<B: Block> Handle<B> {
    /// See [`AnyHandle::declare_sample_rate`].
    pub(crate) fn taking(self, rate: f64) -> Self {
        AnyHandle::from(&self).declare_sample_rate(rate);
        self
    }
}
