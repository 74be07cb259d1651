//! What a DSP block shares with the program that it runs in.

use std::sync::Arc;

use num_complex::{Complex, Complex32};
use parking_lot::Mutex;
use sidecore_host::{Encoding, Feed, Live, Processor, Rounding, Scaling, Stage, Stats};

use super::fir::Interpolator;
use super::{Offload, Options};
use crate::{AnyHandle, Item, Result, Sample};

/// What a block does in the firmware.
#[derive(Clone)]
pub(super) enum Work {
    Stage(Arc<dyn Stage>),
    /// This one is 16 bits wide when alone, and changes its taps with no glitch.
    Interpolator(Interpolator),
}

/// Makes the float block that does the same. `None` if that is nothing.
pub(super) type Twin = Option<Arc<Mutex<dyn Fn() -> Result<AnyHandle> + Send>>>;

pub(super) struct State {
    pub(super) work: Work,
    /// Whether the firmware has yet to get `work`.
    pub(super) changed: bool,
    pub(super) twin: Twin,
    pub(super) lanes: usize,
    pub(super) stats: Stats,
}

/// A DSP block, as a chain sees it.
#[derive(Clone)]
pub struct Member {
    pub(super) name: &'static str,
    pub(super) ports: (Item, Item),
    pub(super) options: Options,
    pub(super) state: Arc<Mutex<State>>,
    /// `None` only in the copy that it holds itself.
    pub(super) live: Option<Live>,
}

impl Member {
    pub(super) fn new(
        name: &'static str,
        ports: (Item, Item),
        work: Work,
        twin: Twin,
        options: Options,
    ) -> Result<Self> {
        Scaling::new(options.scale, Rounding::Nearest)?;
        let mut stats = Stats::default();
        stats.backend = options.setup().resolve()?.backend;
        let state = State {
            work,
            changed: false,
            twin,
            lanes: 1,
            stats,
        };
        let mut member = Self {
            name,
            ports,
            options,
            state: Arc::new(Mutex::new(state)),
            live: None,
        };
        member.live = Some(member.live());
        Ok(member)
    }

    /// Its wires and parameters, to tap and change before a run or during one.
    pub fn live(&self) -> Live {
        self.live.clone().unwrap_or_else(|| {
            let member = self.clone();
            Live::new(move || {
                let processor = Processor::open(member.options.setup())?;
                let chain = Offload::alone(&member).chain_on(&processor);
                let chain =
                    chain.map_err(|error| sidecore_host::Error::Invalid(error.to_string()))?;
                Ok((chain.program(), processor))
            })
        })
    }

    /// The block's name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The types of its input and of its output.
    pub fn ports(&self) -> (Item, Item) {
        self.ports
    }

    /// Its scale and back end.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The counts of the current run, or the latest.
    pub fn stats(&self) -> Stats {
        self.state.lock().stats.clone()
    }

    /// Puts back counts that a run which was not the user's has replaced.
    pub fn restore_stats(&self, stats: Stats) {
        self.state.lock().stats = stats;
    }

    /// A new float block that does the same, unless it only passes samples on.
    pub fn twin(&self) -> Result<Option<AnyHandle>> {
        self.state
            .lock()
            .twin
            .as_ref()
            .map(|make| make.lock()())
            .transpose()
    }

    /// How many streams it works on, whose samples come in turn. With several it has no twin.
    pub fn lanes(&self) -> usize {
        self.state.lock().lanes
    }

    /// How its input port's items cross, if it is the first of its chain.
    pub fn feed(&self) -> Feed {
        let kind = self.ports.0.kind();
        if kind == u8::ITEM.kind() {
            Feed::Bytes
        } else if kind == Complex::<i16>::ITEM.kind() {
            Feed::Integers {
                complex: true,
                encoding: Encoding::I16,
                scale: 32_768.0,
            }
        } else {
            Feed::Floats {
                complex: kind == Complex32::ITEM.kind(),
                scale: Some(self.options.scale).filter(|_| !self.options.auto_scale),
                rounding: self.options.rounding,
            }
        }
    }
}
