//! Turning stages, which are described in floats, into one program of fixed-point atoms.

use std::ops::Range;
use std::sync::Arc;

use sidecore_ipc::atoms;
use zerocopy::IntoBytes;

use crate::ledger::{Flow, Pace};
use crate::stages::lanes;
use crate::{Error, Format, Program, Signal};

/// The most by which a peak is allowed to exceed what tones could reach.
const MAX_SLACK: f64 = 32.0;

/// One block's part of a chain. Lengths count samples, and a vector of N is N samples.
pub trait Stage: Send + Sync {
    /// Adds the atoms that do its work on [`Chain::signal`], which may be 16-bit or 32-bit and
    /// have any scale from 1e-60 to 1e60.
    ///
    /// A running chain is lowered again when a parameter or its scale changes. So which atoms are
    /// added, and their formats, may depend on the input's format but not on its scale or peak;
    /// and each output's scale may change only by a power of two.
    fn lower(&self, chain: &mut Chain) -> Result<(), Error>;

    /// The length of its output for a whole stream of `samples`. If its atoms hold some of that
    /// back, zeros are sent after the stream to bring it out. It is 0 for a stage that adds a
    /// [machine](Chain::push_machine), whose length nobody knows beforehand.
    fn length(&self, samples: u64) -> u64 {
        samples
    }

    /// About how many past input samples an output depends on.
    fn memory(&self) -> u64 {
        0
    }

    /// Whether it can take vectors of this length in a block format. If not, they reach it as
    /// 32-bit numbers.
    fn takes_blocks(&self, _vector: usize) -> bool {
        false
    }

    /// Whether it receives complex bursts, each at its own level. An automatic scale then follows
    /// those, and the chain's input is [metered](crate::Meter).
    fn takes_bursts(&self) -> bool {
        false
    }

    /// What takes its place on a firmware whose atoms are `catalogue`, if those are too few for it
    /// and less will do.
    fn stand_in(&self, _catalogue: &[String]) -> Option<Arc<dyn Stage>> {
        None
    }
}

/// One atom of a chain. Its counts are items, and are the ones that the atom declares.
pub struct Step {
    /// Its name in the catalogue.
    pub atom: &'static str,
    /// Its parameters.
    pub parameters: Vec<u8>,
    /// What a firing takes: at least 1.
    pub takes: usize,
    /// What a firing emits.
    pub emits: usize,
    /// The output that is dropped at the start.
    pub latency: usize,
    /// What its output means.
    pub output: Signal,
}

impl Step {
    /// An atom that emits one item for each that it takes.
    pub fn new(atom: &'static str, parameters: impl Into<Vec<u8>>, output: Signal) -> Self {
        Self {
            atom,
            parameters: parameters.into(),
            takes: 1,
            emits: 1,
            latency: 0,
            output,
        }
    }
}

/// A program in the making, and the signal at its end.
#[derive(Clone, Debug)]
pub struct Chain {
    program: Option<Program>,
    signal: Signal,
    /// How far the signal's peak lies above the most that tones could reach.
    slack: f64,
    /// The signal after each stage.
    outputs: Vec<Signal>,
    /// The atoms before each stage.
    starts: Vec<usize>,
    /// Each atom's peak, and the least that each has to leave room for.
    peaks: Vec<f64>,
    floors: Vec<f64>,
    /// The pace of each atom before the first machine.
    paces: Vec<Pace>,
    /// That machine's stage, and its padding.
    machine: Option<(usize, u64)>,
    /// How many streams the next atom works on.
    lanes: usize,
}

impl Chain {
    /// Lowers `stages`, in order, for a first wire that carries `input`.
    pub fn new(input: Signal, stages: &[Arc<dyn Stage>]) -> Result<Self, Error> {
        Self::above(input, stages, &[])
    }

    /// The same, with room on each atom's output for its entry in `floors`: see [`Chain::peaks`].
    pub(crate) fn above(
        input: Signal,
        stages: &[Arc<dyn Stage>],
        floors: &[f64],
    ) -> Result<Self, Error> {
        let mut chain = Self {
            program: None,
            signal: input,
            slack: 1.0,
            outputs: Vec::new(),
            starts: Vec::new(),
            peaks: Vec::new(),
            floors: floors.into(),
            paces: Vec::new(),
            machine: None,
            lanes: 1,
        };
        for stage in stages {
            if chain.signal.is_blocks() && !stage.takes_blocks(chain.signal.vector) {
                chain.widen();
            }
            chain.starts.push(chain.peaks.len());
            stage.lower(&mut chain)?;
            if !(chain.signal.scale.is_normal() && chain.signal.peak.is_finite()) {
                return Err(Error::Invalid(
                    "the chain's gain is too large, or too small, for any scale to hold".into(),
                ));
            }
            chain.outputs.push(chain.signal);
        }
        Ok(chain)
    }

    /// What the last atom so far emits.
    pub fn signal(&self) -> Signal {
        self.signal
    }

    /// What each stage emits.
    pub fn outputs(&self) -> &[Signal] {
        &self.outputs
    }

    /// What the next atom's output needs room for, if it can reach `peak`. After a setter that
    /// lowers a gain, the stages that follow still hold larger values for a while.
    pub fn room_for(&self, peak: f64) -> f64 {
        (self.floors.get(self.peaks.len())).map_or(peak, |floor| floor.max(peak))
    }

    /// The peak of each atom's output.
    pub(crate) fn peaks(&self) -> &[f64] {
        &self.peaks
    }

    /// How items will flow, up to the first machine.
    pub(crate) fn flow(&self) -> Flow {
        Flow::new(self.paces.iter().copied())
    }

    /// The first stage that added a [machine](Chain::push_machine), and that machine's padding.
    pub fn machine(&self) -> Option<(usize, u64)> {
        self.machine
    }

    /// The items that have reached each stage once `samples` have gone in: 0 after a machine.
    pub fn reached(&self, samples: u64) -> impl Iterator<Item = u64> {
        let counts = self.flow().trace(samples);
        (self.starts.iter()).map(move |start| counts.get(*start).copied().unwrap_or(0))
    }

    /// The links of the program that stage `index` added.
    pub(crate) fn links(&self, index: usize) -> Range<usize> {
        // A chain without atoms has a loopback.
        let end = self.peaks.len().max(1);
        self.starts[index]..self.starts.get(index + 1).copied().unwrap_or(end)
    }

    /// Lowers `stage` for each of so many streams, whose samples come in turn.
    pub(crate) fn in_lanes(&mut self, lanes: usize, stage: &dyn Stage) -> Result<(), Error> {
        let outer = std::mem::replace(&mut self.lanes, lanes);
        let lowered = stage.lower(self);
        self.lanes = outer;
        lowered
    }

    /// Adds an atom.
    pub fn push(&mut self, step: Step) {
        let step = lanes::spread(step, self.lanes);
        let (input, output) = (self.signal.format, step.output.format);
        let pace = Pace {
            takes: step.takes.max(1) as u64,
            emits: step.emits as u64,
            latency: step.latency as u64,
        };
        if self.machine.is_none() {
            self.paces.push(pace);
        }
        let atom = Program::atom(step.atom, &step.parameters, input, output);
        self.link(atom.paced(pace), step.output);
    }

    /// Adds one [`Program::machine`], whose output's length may depend on its input's values.
    ///
    /// When the stream ends, the chain's first machine gets `padding` zeros after it. The output is
    /// whatever has come by then: what later atoms hold back stays there.
    pub fn push_machine(&mut self, machine: Program, output: Signal, padding: u64) {
        self.machine.get_or_insert((self.outputs.len(), padding));
        self.slack = 1.0;
        self.link(machine, output);
    }

    fn link(&mut self, link: Program, output: Signal) {
        let link = link.with_exponents(self.signal.exponent(), output.exponent());
        let link = link.between(self.signal, output);
        self.program = Some(match self.program.take() {
            Some(program) => program >> link,
            None => link,
        });
        self.signal = output;
        self.peaks.push(output.peak);
    }

    /// Converts to `output`: 16-bit or 32-bit, at the present scale times a power of two.
    pub fn convert(&mut self, output: Signal) {
        let input = self.signal;
        let parameters = atoms::Convert {
            input: input.format as u32,
            output: output.format as u32,
            shift: output.bits_above(input.scale),
            vector: input.vector as u32,
        };
        self.push(Step {
            takes: input.vector + usize::from(input.is_blocks()),
            emits: input.vector,
            ..Step::new(atoms::CONVERT, parameters.as_bytes(), output)
        });
    }

    /// Converts 16-bit numbers and block formats to 32-bit numbers, and returns the signal.
    pub fn widen(&mut self) -> Signal {
        let input = self.signal;
        if input.is_narrow() || input.is_blocks() {
            self.convert(Signal::wide(input.is_complex(), input.scale, input.peak));
        }
        self.signal
    }

    /// Converts 32-bit numbers to 16-bit ones that hold any tone, and returns the signal.
    pub fn narrow(&mut self) -> Signal {
        let input = self.signal;
        if !input.is_narrow() && input.format != Format::Byte {
            let tone = input.peak / self.slack * input.scale;
            let bits = (32_768.0 / tone).log2().floor().min(0.0);
            let scale = input.scale * bits.exp2();
            self.convert(Signal::narrow(input.is_complex(), scale));
            self.slack = 1.0;
        }
        self.signal
    }

    /// Says that no tone can bring the last stage's output above `peak`.
    ///
    /// Each filter's worst case takes an input made for it, and no input is the worst for all of
    /// them. Without this, every filter of a long chain would cost most of a bit.
    pub fn temper(&mut self, peak: f64) {
        let slack = self.slack * self.signal.peak / peak;
        if slack.is_finite() {
            self.slack = slack.clamp(1.0, MAX_SLACK);
            self.signal.peak /= (slack / MAX_SLACK).max(1.0);
        }
    }

    /// The program. With no atom, it is a loopback.
    pub fn program(&self) -> Program {
        self.program.clone().unwrap_or_else(|| {
            let exponent = self.signal.exponent();
            let loopback = Program::loopback(self.signal.format).with_exponents(exponent, exponent);
            loopback.between(self.signal, self.signal)
        })
    }
}
