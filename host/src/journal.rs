//! What a channel keeps so that another processor can take over, bit for bit: the last
//! checkpoint, and everything sent since.

use std::collections::VecDeque;

use crate::Program;
use crate::live::records::Counts;

/// A checkpoint is due after this many buffers, however small they are.
const MOST_BUFFERS: usize = 16;

/// With low latency, one is due only after this many bytes: 3 ms at 20 MS/s.
const SELDOM: usize = 256 << 10;

/// A checkpoint of more bytes than this is due only after [`MOST_BUFFERS`] times as many.
const LARGE: usize = 16 << 10;

/// The most input that is kept. It gathers only if no checkpoint fits.
const MOST_BYTES: usize = 8 << 20;

/// A program's state at one point of the stream.
#[derive(Default)]
pub(crate) struct Checkpoint {
    /// `None` at the start of the stream.
    pub(crate) state: Option<Vec<u8>>,
    /// The bytes that had come out by then, and the samples that had clipped.
    pub(crate) output: u64,
    pub(crate) clipped: u64,
    pub(crate) tapped: Counts,
}

/// Something sent to the firmware.
pub(crate) enum Entry {
    Data(Vec<u8>),
    /// Another program, and whether the firmware has accepted it yet.
    Swap(Program, bool),
    /// A request for a checkpoint, and the answer once it has come.
    Save(Option<Checkpoint>),
}

pub(crate) struct Journal {
    /// The program at the checkpoint.
    pub(crate) program: Program,
    pub(crate) checkpoint: Checkpoint,
    pub(crate) entries: VecDeque<Entry>,
    /// The buffers and the bytes sent since a checkpoint was last asked for.
    unsaved: (usize, usize),
    /// The bytes of input in `entries`.
    held: usize,
    /// The vectors of entries that are no longer needed.
    spare: Vec<Vec<u8>>,
}

impl Journal {
    pub(crate) fn new(program: &Program) -> Self {
        Self {
            program: program.clone(),
            checkpoint: Checkpoint::default(),
            entries: VecDeque::new(),
            unsaved: (0, 0),
            held: 0,
            spare: Vec::new(),
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.held > MOST_BYTES
    }

    /// An empty vector for the next input.
    pub(crate) fn blank(&mut self) -> Vec<u8> {
        let mut blank = self.spare.pop().unwrap_or_default();
        blank.clear();
        blank
    }

    /// Records `input`. If that makes `interval` bytes since the last request for a checkpoint,
    /// it records another, and returns true for the caller to make it.
    pub(crate) fn record(&mut self, input: Vec<u8>, interval: usize) -> bool {
        self.unsaved = (self.unsaved.0 + 1, self.unsaved.1 + input.len());
        self.held += input.len();
        self.entries.push_back(Entry::Data(input));
        let interval = match self.checkpoint.state.as_ref().map_or(0, Vec::len) {
            ..=LARGE => interval,
            size => interval.max(MOST_BUFFERS * size).min(MOST_BYTES / 4),
        };
        let due = self.unsaved.0 >= MOST_BUFFERS || self.unsaved.1 >= interval;
        if due {
            self.unsaved = (0, 0);
            self.entries.push_back(Entry::Save(None));
        }
        due
    }

    /// As [`Journal::record`], for small buffers in quick succession. They share an entry.
    pub(crate) fn gather(&mut self, input: Vec<u8>) -> bool {
        let Some(Entry::Data(mut earlier)) =
            (self.entries).pop_back_if(|last| matches!(last, Entry::Data(_)))
        else {
            self.unsaved.0 = 0;
            return self.record(input, SELDOM);
        };
        self.unsaved = (0, self.unsaved.1.saturating_sub(earlier.len()));
        self.held -= earlier.len();
        earlier.extend_from_slice(&input);
        self.spare.push(input);
        self.record(earlier, SELDOM)
    }

    /// Records the answer to the oldest open request for a checkpoint.
    pub(crate) fn saved(&mut self, answer: Option<Checkpoint>) {
        self.answer(
            |entry| matches!(entry, Entry::Save(None)),
            |_| answer.map(|saved| Entry::Save(Some(saved))),
        );
    }

    /// Records the answer to the oldest open swap.
    pub(crate) fn swapped(&mut self, accepted: bool) {
        self.answer(
            |entry| matches!(entry, Entry::Swap(_, false)),
            |entry| match entry {
                Entry::Swap(program, _) if accepted => Some(Entry::Swap(program, true)),
                _ => None,
            },
        );
    }

    fn answer(
        &mut self,
        is_open: impl Fn(&Entry) -> bool,
        close: impl FnOnce(Entry) -> Option<Entry>,
    ) {
        if let Some(place) = self.entries.iter().position(is_open)
            && let Some(closed) = self.entries.remove(place).and_then(close)
        {
            self.entries.insert(place, closed);
        }
    }

    /// Moves to the latest checkpoint whose output is all among the `received` bytes. Output
    /// that still lies in the shared region would be lost with the firmware.
    pub(crate) fn advance(&mut self, received: u64) {
        let is_behind =
            |entry: &Entry| matches!(entry, Entry::Save(Some(saved)) if saved.output <= received);
        let count = self
            .entries
            .iter()
            .rposition(is_behind)
            .map_or(0, |last| last + 1);
        for entry in self.entries.drain(..count) {
            match entry {
                Entry::Data(input) => {
                    self.held -= input.len();
                    self.spare.push(input);
                }
                Entry::Swap(program, _) => self.program = program,
                Entry::Save(Some(checkpoint)) => self.checkpoint = checkpoint,
                Entry::Save(None) => {}
            }
        }
    }
}
