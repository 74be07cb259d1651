//! Fires a table atom on every input that it can tell apart, and writes down what comes out.

use sidecore_ipc::atoms::generic::{CARRIES_ON, Lookup, MAX_BITS, Permute, ZERO};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::filled;
use zerocopy::{FromBytes, IntoBytes};

use crate::atom::{Atom, Ports, Rate, Stats, Table};
use crate::load::{MAX_WIRE, memory};
use crate::{Rates, Scope};

/// The most that the firings may cost, so that the firmware is soon heard from again.
const MOST_COST: usize = 1 << 23;

/// Writes the parameters of a `permute` or a `lookup` that does what `atom` does, and returns
/// their length.
pub(crate) fn tabulate(atom: &mut dyn Atom, room: &mut [u8]) -> Result<usize, Refusal> {
    let rates = atom.rates();
    let (Some(input), Some(output), Some(table)) = (rates.inputs[0], rates.outputs[0], rates.table)
    else {
        return Err(Refusal::Unsupported);
    };
    let fits = |rate: Rate| (1..=MAX_WIRE).contains(&rate.bytes);
    if !is_pure(&rates) || !fits(input) || !fits(output) {
        return Err(Refusal::Unsupported);
    }
    match table {
        Table::Permutation => permutation(atom, (input, output), room),
        Table::Function {
            item_bits,
            state_bits,
        } => function(atom, (input, output), (item_bits, state_bits), room),
    }
}

/// Whether a firing's output can depend on nothing but what it takes, and the atom's state.
fn is_pure(rates: &Rates) -> bool {
    rates.suits_a_state()
        && rates.peek == (0, 0)
        && !rates.pads
        && rates.choices == 0
        && rates.values[0].is_none()
}

/// Sends each item's place through the atom, a byte of it at a time.
fn permutation(
    atom: &mut dyn Atom,
    (input, output): (Rate, Rate),
    room: &mut [u8],
) -> Result<usize, Refusal> {
    let size = input.format.size();
    let (takes, emits) = (input.bytes / size, output.bytes / size);
    if input.format != output.format || takes > ZERO.into() {
        return Err(Refusal::Unsupported);
    }
    let length = size_of::<Permute>() + 2 * emits;
    let room = room.get_mut(..length).ok_or(Refusal::Memory)?;
    let (fixed, places) = Permute::mut_from_prefix(room).or(Err(Refusal::Memory))?;
    (fixed.format, fixed.takes) = (input.format as u32, takes as u32);
    let places = <[u16]>::mut_from_bytes(places).or(Err(Refusal::Memory))?;
    // Places count from 1 on the way through, so that a zero comes out as this.
    places.fill(ZERO);

    let mut from = filled(0_u32, input.bytes.div_ceil(4)).map_err(memory)?;
    let mut to = filled(0_u32, output.bytes.div_ceil(4)).map_err(memory)?;
    let from = &mut from.as_mut_bytes()[..input.bytes];
    let to = &mut to.as_mut_bytes()[..output.bytes];
    for shift in [0, 8] {
        for (place, item) in from.chunks_exact_mut(size).enumerate() {
            item[0] = ((place + 1) >> shift) as u8;
        }
        atom.fire(Ports::new(from, to), &mut Stats::default());
        for (place, item) in places.iter_mut().zip(to.chunks_exact(size)) {
            *place = place.wrapping_add(u16::from(item[0]) << shift);
        }
    }
    Ok(length)
}

fn function(
    atom: &mut dyn Atom,
    (input, output): (Rate, Rate),
    (item_bits, state_bits): (u32, u32),
    room: &mut [u8],
) -> Result<usize, Refusal> {
    let input_bits = item_bits.saturating_mul(input.bytes as u32);
    let bits = input_bits.saturating_add(state_bits);
    if input.format != Format::Byte
        || !(1..=8).contains(&item_bits)
        || bits > MAX_BITS
        || atom.rates().cost > MOST_COST >> bits
    {
        return Err(Refusal::Unsupported);
    }
    let rows = 1_usize << bits;
    let (row_bytes, next_bytes) = (
        output.bytes.saturating_mul(rows),
        if state_bits > 0 { 2 * rows } else { 0 },
    );
    let length = row_bytes.saturating_add(size_of::<Lookup>() + next_bytes);
    let room = room.get_mut(..length).ok_or(Refusal::Memory)?;
    let (fixed, table) = Lookup::mut_from_prefix(room).or(Err(Refusal::Memory))?;
    let (outputs, next) = table.split_at_mut(row_bytes);

    let mut state = filled(0_u32, atom.state().len().div_ceil(4).max(1)).map_err(memory)?;
    let mut set = |atom: &mut dyn Atom, value: usize| {
        state[0] = value as u32;
        atom.restore(&state.as_bytes()[..atom.state().len()])
    };
    let get = |atom: &dyn Atom| {
        let byte = |place| atom.state().get(place).copied().unwrap_or(0);
        u16::from_le_bytes([byte(0), byte(1)]) & ((1 << state_bits) - 1)
    };
    let start = get(atom);

    // A table can follow an atom that keeps its state when it enters, or always sets the same.
    let (mut keeps, mut sets, mut entry) = (true, true, 0);
    for value in 0..1 << state_bits {
        set(atom, value)?;
        atom.leave(&mut Scope::default());
        let survives = usize::from(get(atom)) == value;
        atom.enter(&Scope::default());
        keeps &= survives && usize::from(get(atom)) == value;
        sets &= value == 0 || get(atom) == entry;
        entry = get(atom);
    }
    if !keeps && !sets {
        return Err(Refusal::Unsupported);
    }
    *fixed = Lookup {
        takes: input.bytes as u32,
        item_bits,
        state_bits,
        format: output.format as u32,
        emits: (output.bytes / output.format.size()) as u32,
        start,
        entry: if keeps { CARRIES_ON } else { entry },
    };

    let (mut items, mut stats) = ([0_u8; MAX_BITS as usize], Stats::default());
    for (row, emitted) in outputs.chunks_exact_mut(output.bytes).enumerate() {
        let items = &mut items[..input.bytes];
        for (place, item) in (0..).zip(&mut *items) {
            *item = ((row >> (place * item_bits)) & ((1 << item_bits) - 1)) as u8;
        }
        set(atom, row >> input_bits)?;
        atom.fire(Ports::new(items, emitted), &mut stats);
        if let Some(next) = next.get_mut(2 * row..2 * row + 2) {
            next.copy_from_slice(get(atom).as_bytes());
        }
    }
    // A table would not count what clips.
    match stats.clipped {
        0 => Ok(length),
        _ => Err(Refusal::Unsupported),
    }
}
