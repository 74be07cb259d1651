//! The transfers between two stages: a send into a FIFO of parcels, and a receive from it.
//!
//! Before and after cores that take turns there is a FIFO for each, and parcels go round them.

use alloc::vec::Vec;

use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::IntoBytes;

use super::Crew;
use super::ring::{Receiver, Sender, ring};
use crate::load::memory;
use crate::machine::Line;

/// Parcels in one FIFO.
const PARCELS: usize = 32;

/// What comes after a stage's input so far.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Mark {
    /// More of it.
    #[default]
    More,
    /// Nothing for now: every whole firing is done.
    Pause,
    /// The state's end: zeros complete the last firings too.
    End,
}

/// Some items, or else a mark.
struct Parcel {
    room: Vec<Line>,
    length: usize,
    mark: Mark,
}

/// One end of a FIFO, and the core at its other end unless that is the same.
struct Lane<T>(T, Option<usize>);

impl<T> Lane<T> {
    fn ring(&self, crew: &Crew) {
        if let Some(core) = self.1 {
            crew.ring(core);
        }
    }
}

#[derive(Default)]
pub(super) struct Outlet {
    lanes: Vec<Lane<Sender<Parcel>>>,
    next: usize,
    /// Bytes in a parcel.
    size: usize,
    /// How many lanes have been sent the mark.
    marked: usize,
}

#[derive(Default)]
pub(super) struct Inlet {
    lanes: Vec<Lane<Receiver<Parcel>>>,
    next: usize,
    /// Bytes that have been taken from the oldest parcel.
    taken: usize,
    /// How many lanes have brought the mark, and which it is.
    marked: (usize, Mark),
}

/// Adds a FIFO with parcels of `size` bytes, from a stage on one core to a stage on another.
pub(super) fn join(
    (outlet, from): (&mut Outlet, usize),
    (inlet, to): (&mut Inlet, usize),
    size: usize,
) -> Result<(), Refusal> {
    let parcels = (0..PARCELS).map(|_| {
        Ok(Parcel {
            room: filled(Line([0; _]), size.div_ceil(size_of::<Line>())).map_err(memory)?,
            length: 0,
            mark: Mark::More,
        })
    });
    let (sender, receiver) = ring(parcels.collect::<Result<Vec<_>, Refusal>>()?);
    outlet.lanes.push(Lane(sender, (from != to).then_some(to)));
    (inlet.lanes).push(Lane(receiver, (from != to).then_some(from)));
    outlet.size = size;
    Ok(())
}

impl Outlet {
    /// The next parcel, unless the reader is behind.
    pub(super) fn room(&mut self) -> Option<&mut [u8]> {
        let parcel = self.lanes[self.next].0.slot()?;
        Some(&mut parcel.room.as_mut_bytes()[..self.size])
    }

    /// Sends the first `length` bytes of that, if there are any.
    pub(super) fn send(&mut self, length: usize, crew: &Crew) {
        if length > 0 {
            self.post(length, Mark::More, crew);
        }
    }

    /// Sends `mark` down every lane. False if it has to be called again, when there is room.
    pub(super) fn close(&mut self, mark: Mark, crew: &Crew) -> bool {
        while self.marked < self.lanes.len() {
            if !self.post(0, mark, crew) {
                return false;
            }
            self.marked += 1;
        }
        self.marked = 0;
        true
    }

    fn post(&mut self, length: usize, mark: Mark, crew: &Crew) -> bool {
        let lane = &mut self.lanes[self.next];
        let Some(parcel) = lane.0.slot() else {
            return false;
        };
        (parcel.length, parcel.mark) = (length, mark);
        lane.0.publish();
        lane.ring(crew);
        self.next = (self.next + 1) % self.lanes.len();
        true
    }
}

impl Inlet {
    /// What is left of the oldest parcel. Once all have been taken, their mark if it has come.
    pub(super) fn peek(&mut self, crew: &Crew) -> (&[u8], Mark) {
        while self.marked.0 < self.lanes.len() {
            match self.lanes[self.next].0.peek().map(|parcel| parcel.mark) {
                None => return (&[], Mark::More),
                Some(Mark::More) => {
                    let parcel = self.lanes[self.next].0.peek();
                    let items = parcel.map(|it| &it.room.as_bytes()[self.taken..it.length]);
                    return (items.unwrap_or_default(), Mark::More);
                }
                Some(mark) => {
                    self.marked = (self.marked.0 + 1, mark);
                    self.release(crew);
                }
            }
        }
        (&[], self.marked.1)
    }

    pub(super) fn take(&mut self, bytes: usize, crew: &Crew) {
        self.taken += bytes;
        let is_empty = |parcel: &mut Parcel| parcel.length == self.taken;
        if bytes > 0 && self.lanes[self.next].0.peek().is_some_and(is_empty) {
            self.release(crew);
        }
    }

    /// Forgets the mark.
    pub(super) fn reopen(&mut self) {
        self.marked.0 = 0;
    }

    fn release(&mut self, crew: &Crew) {
        let lane = &mut self.lanes[self.next];
        lane.0.release();
        lane.ring(crew);
        (self.next, self.taken) = ((self.next + 1) % self.lanes.len(), 0);
    }
}
