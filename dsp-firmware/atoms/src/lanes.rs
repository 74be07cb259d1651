//! The atom that tunes several antennas' streams alike. Its state is that of each, in turn.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, EachStream};
use sidecore_ipc::atoms::lanes::{self as wire, Lanes, MAX_LANES};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::Isa;
use zerocopy::FromBytes;

use crate::{CENTRE, RESAMPLE, ROTATE};

/// See [`wire::LANES`].
pub const LANES: AtomType = AtomType {
    name: wire::LANES,
    build,
};

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (Lanes { lanes, atom }, own) =
        Lanes::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let name = wire::ATOMS.get(atom as usize);
    let atom = ([CENTRE, RESAMPLE, ROTATE].into_iter())
        .find(|atom| Some(&atom.name) == name && lanes <= MAX_LANES)
        .ok_or(Refusal::Parameters)?;
    let mut atoms = Vec::new();
    (atoms.try_reserve_exact(lanes as usize)).or(Err(Refusal::Memory))?;
    for _ in 0..lanes {
        atoms.push((atom.build)(own, isa)?);
    }
    Ok(Box::new(EachStream::new(atoms)?))
}
