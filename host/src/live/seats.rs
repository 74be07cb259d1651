//! A running channel's side of its [`Live`]s.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Live;
use super::recipe::Recipe;
use super::records::Records;
use crate::{Error, Processor, Program};

/// A [`Live`], and the links that it stands for.
struct Seat {
    live: Live,
    links: Range<usize>,
    generation: u64,
    /// What the firmware has, and what it is asked to take.
    accepted: Arc<Recipe>,
    offered: Option<Arc<Recipe>>,
}

pub(crate) struct Seats {
    /// The first is the whole program's, until blocks take their own.
    seats: Vec<Seat>,
    /// Without the edits: the last that was sent, and the one before.
    pub(crate) base: Program,
    earlier: Option<Program>,
    is_edited: bool,
    /// Whether an offer has been sent. No input follows it until it has been answered.
    pub(crate) is_waiting: bool,
    pub(crate) refusal: Option<Error>,
    /// The items sent so far.
    pub(crate) position: u64,
    /// For each tap: `position` when it began, and the items that it has been given.
    taps: BTreeMap<u32, (u64, u64)>,
}

impl Seat {
    fn new(live: Live, links: Range<usize>) -> Self {
        Self {
            live,
            links,
            generation: 0,
            accepted: Arc::default(),
            offered: None,
        }
    }

    fn recipe(&self) -> &Recipe {
        self.offered.as_ref().unwrap_or(&self.accepted)
    }

    fn set_ended(&self, has_ended: bool) {
        let recipe = self.live.0.state.lock().recipe.clone();
        recipe.sinks().for_each(|sink| sink.set_ended(has_ended));
    }

    fn has_news(&self) -> bool {
        self.live.0.generation.load(Ordering::Acquire) != self.generation
    }

    fn show(&self, base: &Program, processor: &Processor) {
        let place = base.slice(self.links.clone());
        self.live.0.state.lock().place = place.map(|program| (program, processor.clone()));
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.live.0.state.lock().place = None;
        self.set_ended(true);
    }
}

impl Seats {
    pub(crate) fn new(program: &Program, processor: &Processor) -> Self {
        let live = Live::new(|| Err(Error::Invalid("the channel has been closed".into())));
        let seat = Seat::new(live, 0..usize::MAX);
        seat.show(program, processor);
        Self {
            seats: vec![seat],
            base: program.clone(),
            earlier: None,
            is_edited: false,
            is_waiting: false,
            refusal: None,
            position: 0,
            taps: BTreeMap::new(),
        }
    }

    pub(crate) fn first(&self) -> Live {
        self.seats[0].live.clone()
    }

    /// Has `live` stand for `links`, which come after those of any other, and takes up its changes.
    pub(crate) fn attach(
        &mut self,
        live: &Live,
        links: Range<usize>,
        processor: &Processor,
    ) -> Result<(), Error> {
        self.seats.retain(|seat| seat.links.end != usize::MAX);
        let mut seat = Seat::new(live.clone(), links);
        seat.show(&self.base, processor);
        seat.generation = live.0.generation.load(Ordering::Acquire);
        seat.set_ended(false);
        self.seats.push(seat);
        let recipe = live.0.state.lock().recipe.clone();
        // A block's atoms may have other formats in a chain than by themselves.
        match recipe.ops().is_empty() {
            true => Ok(()),
            false => live.plan().apply().map(drop),
        }
    }

    pub(crate) fn end_taps(&self) {
        self.seats.iter().for_each(|seat| seat.set_ended(true));
    }

    pub(crate) fn has_news(&self) -> bool {
        self.seats.iter().any(Seat::has_news)
    }

    pub(crate) fn has_offer(&self) -> bool {
        self.seats.iter().any(|seat| seat.offered.is_some())
    }

    /// `base` with all the changes that have been asked for.
    pub(crate) fn compose(&mut self, base: &Program) -> Result<Program, Error> {
        for seat in self.seats.iter_mut().filter(|seat| seat.has_news()) {
            seat.generation = seat.live.0.generation.load(Ordering::Acquire);
            seat.offered = Some(seat.live.0.state.lock().recipe.clone());
            self.is_edited |= !seat.recipe().ops().is_empty();
            for sink in seat.recipe().sinks() {
                self.taps.entry(sink.number).or_insert((self.position, 0));
            }
        }
        if !self.is_edited {
            return Ok(base.clone());
        }
        let edits = (self.seats.iter()).map(|seat| (seat.links.clone(), seat.recipe().ops()));
        base.edited(&edits.collect::<Vec<_>>())
            .map_err(Error::Invalid)
    }

    /// Notes that what was composed of `base` has been sent.
    pub(crate) fn sent(&mut self, base: Program, processor: &Processor) {
        self.earlier = Some(std::mem::replace(&mut self.base, base));
        self.is_waiting = self.has_offer();
        self.show(processor);
    }

    /// Goes back to the program before a swap that was refused.
    pub(crate) fn unsend(&mut self, processor: &Processor) {
        if let Some(earlier) = self.earlier.take() {
            self.base = earlier;
            self.show(processor);
        }
    }

    /// Tells the [`Live`]s what runs, and where.
    pub(crate) fn show(&self, processor: &Processor) {
        (self.seats.iter()).for_each(|seat| seat.show(&self.base, processor));
    }

    /// Settles the offer. If there is a `refusal`, the changes since the last are forgotten.
    pub(crate) fn answer(&mut self, refusal: Option<Error>) {
        for seat in &mut self.seats {
            match seat.offered.take() {
                Some(_) if refusal.is_some() => {
                    seat.live.publish(seat.accepted.clone());
                    seat.generation += 1;
                }
                Some(offered) => seat.accepted = offered,
                None => {}
            }
        }
        self.is_waiting = false;
        self.refusal = refusal.or(self.refusal.take());
    }

    /// Gives the taps what has come, but for what a recovery repeats.
    pub(crate) fn deliver(&mut self, records: &mut Records) {
        records.drain(|tap, pieces, scales, bytes| {
            let sink = self.seats.iter().find_map(|seat| seat.recipe().sink(tap));
            let Some((sink, (start, given))) = sink.zip(self.taps.get_mut(&tap)) else {
                return;
            };
            for piece in &mut *pieces {
                let repeated = given.saturating_sub(piece.index).min(piece.items());
                *given = (*given).max(piece.index + piece.items());
                let skipped = repeated as usize * piece.format.size();
                (piece.start, piece.length) = (piece.start + skipped, piece.length - skipped);
                if piece.scale(scales).state.is_none() {
                    piece.position = *start;
                }
            }
            sink.extend(pieces, scales, bytes);
        });
    }
}
