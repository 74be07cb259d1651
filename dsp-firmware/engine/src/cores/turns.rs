//! Accelerators that take turns at one atom.
//!
//! The atom itself stays on core 0, where it only [passes](Atom::pass) over the firings that it
//! issues. Each job brings all that an accelerator's twin of the atom has to know.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use sidecore_ipc::program::Refusal;
use zerocopy::{FromBytes, IntoBytes};

use super::Post;
use super::pipe::Mark;
use super::pipeline::{Rank, Stage, parcel_for};
use crate::Atom;
use crate::machine::{Shape, Turn};
use crate::parts::{Parts, Writer, stored_size};

/// How many firings, and how many bytes of their output are to be dropped.
type Order = [usize; 2];

/// The most firings in one job.
pub(crate) fn job_firings(shape: &Shape) -> usize {
    let fit = parcel_for(shape.span()) / shape.span();
    if shape.batch > 1 {
        shape.batch
    } else {
        fit.min(shape.most)
    }
}

/// The bytes that so many firings read.
fn reach(shape: &Shape, firings: usize) -> usize {
    shape.span() + (firings - 1) * shape.takes
}

/// Writes the job for the firings at the start of `input`, and moves `atom` on.
pub(crate) fn issue(
    atom: &mut dyn Atom,
    shape: &Shape,
    order: Order,
    input: &[u8],
    turn: &mut Turn<'_>,
) {
    let (mut job, items) = (Writer::new(turn.output), &input[..reach(shape, order[0])]);
    let fits = [order.as_bytes(), atom.state(), items].map(|part| job.put(part).is_ok());
    assert!(fits == [true; 3], "an atom's state has grown");
    let length = job.length();
    turn.claim(length);
    atom.pass(items);
}

/// The rank of `issuer`, and that of an accelerator on each of `cores`. All have one `position`.
pub(crate) fn ranks(
    issuer: Box<dyn Stage>,
    shape: Shape,
    (cores, position): (Range<usize>, u8),
    twin: impl Fn() -> Result<Box<dyn Atom>, Refusal>,
) -> Result<[Rank; 2], Refusal> {
    let post = |core| Post { core, position };
    let (mut accelerators, mut state) = (Vec::new(), 0);
    for core in cores {
        let mut atom = twin()?;
        // Each job has to give a parcel, or the next stage would lose count of whose turn it is.
        if shape.emits == 0 || core >= sidecore_ipc::cores::MAX_CORES || !atom.pass(&[]) {
            return Err(Refusal::Unsupported);
        }
        state = atom.state().len();
        accelerators.push((post(core), Box::new(Accelerator { atom, shape }) as _));
    }
    let firings = job_firings(&shape);
    let job = [size_of::<Order>(), state, reach(&shape, firings)].map(stored_size);
    Ok([
        (alloc::vec![(post(0), issuer)], job.iter().sum()),
        (accelerators, firings.saturating_mul(shape.emits)),
    ])
}

struct Accelerator {
    atom: Box<dyn Atom>,
    shape: Shape,
}

impl Stage for Accelerator {
    fn run(&mut self, job: &[u8], mark: Mark, turn: &mut Turn<'_>) -> (usize, bool) {
        let mut parts = Parts(job);
        let order = (parts.next()).and_then(|part| Order::read_from_bytes(part).ok());
        if let (Some([firings, dropped]), Some(state), Some(items)) =
            (order, parts.next(), parts.next())
        {
            let restored = self.atom.restore(state);
            assert!(restored.is_ok(), "an atom refused its own state");
            let output = &mut turn.output[..firings * self.shape.emits];
            (self.shape).fire(&mut *self.atom, firings, (items, output), turn.stats);
            if dropped > 0 {
                output.copy_within(dropped.., 0);
            }
            let length = output.len() - dropped;
            turn.claim(length);
        }
        (job.len(), mark != Mark::More)
    }
}
