//! Tabulating table atoms, and merging neighbouring tables.

use sidecore_ipc::atoms::generic::{CARRIES_ON, LOOKUP, Lookup, MAX_BITS, PERMUTE, Permute, ZERO};
use sidecore_ipc::describe::{PERMUTES, TABULATES};
use zerocopy::{FromBytes, IntoBytes};

use super::{State, Step};
use crate::describe::Enquiry;
use crate::part::Atom;
use crate::{Error, Format, Refusal};

/// The most bytes in a table that the compiler makes. A larger one would not stay in a cache.
const MAX_TABLE: u64 = 256 << 10;

/// A `permute`'s parameters.
pub(super) struct Permutation {
    fixed: Permute,
    pub(super) places: Vec<u16>,
}

/// A `lookup`'s parameters.
struct Function {
    fixed: Lookup,
    /// Bytes in a row.
    row: usize,
    table: Vec<u8>,
}

enum Table {
    Permutation(Permutation),
    Function(Function),
}

impl Permutation {
    /// The table of a `permute` that the firmware has accepted.
    pub(super) fn of(step: &Step) -> Option<Self> {
        let (fixed, places) = Permute::read_from_prefix(&step.atom.parameters).ok()?;
        let places = places.as_chunks().0.iter().copied().map(u16::from_le_bytes);
        let places: Vec<_> = places.collect();
        let is_sound = step.atom.name == PERMUTE
            && (fixed.takes, places.len()) == (step.rates.takes, step.rates.emits as usize)
            && (places.iter()).all(|place| *place == ZERO || u32::from(*place) < fixed.takes);
        is_sound.then_some(Self { fixed, places })
    }

    /// The same on `groups` of input at once, if its places can count that far.
    fn repeated(&self, groups: usize) -> Option<Self> {
        let (format, each) = (self.fixed.format, self.fixed.takes as usize);
        let takes = u16::try_from(each * groups).ok()?.into();
        if 2 * (self.places.len() * groups) as u64 > MAX_TABLE {
            return None;
        }
        let places = (0..groups).flat_map(|group| {
            self.places.iter().map(move |place| match *place {
                ZERO => ZERO,
                place => place + (group * each) as u16,
            })
        });
        Some(Self {
            fixed: Permute { format, takes },
            places: places.collect(),
        })
    }

    fn then(&self, next: &Self, is_first: bool) -> Option<Atom> {
        let (emits, takes) = (self.places.len(), next.fixed.takes as usize);
        // A state counts the firings of its first atom, so those must stay what they are.
        let (this, next) = match emits.is_multiple_of(takes) {
            true => (self.repeated(1)?, next.repeated(emits / takes)?),
            false if is_first || !takes.is_multiple_of(emits) => return None,
            false => (self.repeated(takes / emits)?, next.repeated(1)?),
        };
        let through = |place: &u16| *this.places.get(usize::from(*place)).unwrap_or(&ZERO);
        let places: Vec<_> = next.places.iter().map(through).collect();
        Some(Atom::new(
            PERMUTE,
            &[this.fixed.as_bytes(), places.as_bytes()].concat(),
        ))
    }
}

impl Function {
    fn of(step: &Step) -> Option<Self> {
        let (fixed, table) = Lookup::read_from_prefix(&step.atom.parameters).ok()?;
        let row = fixed.emits as usize * Format::from_code(fixed.format)?.size();
        let is_sound = step.atom.name == LOOKUP
            && (fixed.takes, fixed.emits) == (step.rates.takes, step.rates.emits)
            && table_size(&fixed) == Some(table.len() as u64);
        let table = table.into();
        is_sound.then_some(Self { fixed, row, table })
    }
}

/// The bytes after `fixed` in a `lookup`'s parameters, if it has few enough bits.
fn table_size(fixed: &Lookup) -> Option<u64> {
    let bits = (fixed.takes.checked_mul(fixed.item_bits)?).checked_add(fixed.state_bits)?;
    let row = u64::from(fixed.emits) * Format::from_code(fixed.format)?.size() as u64;
    (bits <= MAX_BITS).then(|| (row + 2 * u64::from(fixed.state_bits > 0)) << bits)
}

impl Table {
    fn of(step: &Step) -> Option<Self> {
        (Permutation::of(step).map(Self::Permutation))
            .or_else(|| Function::of(step).map(Self::Function))
    }

    /// Its bits of state, what they start as, and what they become when a machine's state begins.
    fn state(&self) -> (u32, u16, Option<u16>) {
        match self {
            Self::Function(Function { fixed, .. }) if fixed.state_bits > 0 => {
                let mask = ((1_u32 << fixed.state_bits) - 1) as u16;
                let entry = (fixed.entry != CARRIES_ON).then_some(fixed.entry & mask);
                (fixed.state_bits, fixed.start & mask, entry)
            }
            _ => (0, 0, None),
        }
    }

    /// What it emits for the whole firings in `input`, whose items have `size` bytes.
    fn apply(&self, state: &mut usize, input: &[u8], size: usize) -> Vec<u8> {
        let mut output = Vec::new();
        match self {
            Self::Permutation(Permutation { fixed, places }) => {
                for group in input.chunks_exact(fixed.takes as usize * size) {
                    for place in places {
                        let item = group.chunks_exact(size).nth(usize::from(*place));
                        output.extend(item.unwrap_or(&[0; 8][..size]));
                    }
                }
            }
            Self::Function(Function { fixed, row, table }) => {
                let rows = row << (fixed.takes * fixed.item_bits + fixed.state_bits);
                for group in input.chunks_exact(fixed.takes as usize) {
                    let number = group.iter().rfold(*state, |number, item| {
                        number << fixed.item_bits | low(usize::from(*item), fixed.item_bits)
                    });
                    output.extend(&table[number * row..][..*row]);
                    if let Some(next) = table[rows..].as_chunks().0.get(number) {
                        *state = low(u16::from_le_bytes(*next).into(), fixed.state_bits);
                    }
                }
            }
        }
        output
    }
}

fn low(number: usize, bits: u32) -> usize {
    number & ((1 << bits) - 1)
}

/// One atom that does what `first` and then `second` do, if there is one.
fn merged(first: &Step, second: &Step, is_first: bool) -> Option<Atom> {
    let (a, b) = (Table::of(first)?, Table::of(second)?);
    let item_bits = match (&a, &b) {
        (Table::Permutation(a), Table::Permutation(b)) => return a.then(b, is_first),
        (Table::Function(function), _) | (_, Table::Function(function)) => function.fixed.item_bits,
    };
    let ((a_bits, a_start, a_entry), (b_bits, b_start, b_entry)) = (a.state(), b.state());
    let are_at_odds = a_bits > 0 && b_bits > 0 && a_entry.is_some() != b_entry.is_some();
    if are_at_odds || !first.rates.emits.is_multiple_of(second.rates.takes) {
        return None;
    }
    let both = |a: u16, b: u16| (u32::from(a) | u32::from(b) << a_bits) as u16;
    let fixed = Lookup {
        takes: first.rates.takes,
        item_bits,
        state_bits: a_bits + b_bits,
        format: second.rates.output,
        emits: (first.rates.emits / second.rates.takes).checked_mul(second.rates.emits)?,
        start: both(a_start, b_start),
        entry: match (a_entry, b_entry) {
            (None, None) => CARRIES_ON,
            (a, b) => both(a.unwrap_or(0), b.unwrap_or(0)),
        },
    };
    table_size(&fixed).filter(|size| *size <= MAX_TABLE)?;

    let (mut parameters, mut next) = (fixed.as_bytes().to_vec(), Vec::new());
    let input_bits = fixed.takes * item_bits;
    for number in 0..1_usize << (input_bits + fixed.state_bits) {
        let item = |place| low(number >> (place * item_bits), item_bits) as u8;
        let input: Vec<_> = (0..fixed.takes).map(item).collect();
        let state = number >> input_bits;
        let (mut a_state, mut b_state) = (low(state, a_bits), state >> a_bits);
        let between = a.apply(&mut a_state, &input, 1);
        parameters.extend(b.apply(&mut b_state, &between, second.input().size()));
        next.extend((fixed.state_bits > 0).then(|| both(a_state as u16, b_state as u16)));
    }
    parameters.extend(next.as_bytes());
    Some(Atom::new(LOOKUP, &parameters))
}

/// A step for a table that the compiler has made, unless the firmware lacks that atom.
fn step_for(atom: Atom, enquiry: &mut Enquiry<'_>) -> Result<Option<Step>, Error> {
    match enquiry.knows(&atom.name) {
        true => Step::new(atom, "a table that the compiler made", enquiry).map(Some),
        false => Ok(None),
    }
}

/// Replaces each table atom by the table that the firmware makes of it.
pub(super) fn tabulate(state: &mut State, enquiry: &mut Enquiry<'_>) -> Result<(), Error> {
    for step in &mut state.steps {
        let rates = &step.rates;
        let (name, fixed, size) = if Table::of(step).is_some() {
            continue;
        } else if step.has(PERMUTES) {
            (
                PERMUTE,
                size_of::<Permute>(),
                Some(2 * u64::from(rates.emits)),
            )
        } else if step.has(TABULATES) {
            let fixed = Lookup {
                takes: rates.takes,
                item_bits: rates.item_bits,
                state_bits: rates.state_bits,
                format: rates.output,
                emits: rates.emits,
                start: 0,
                entry: 0,
            };
            (LOOKUP, size_of::<Lookup>(), table_size(&fixed))
        } else {
            continue;
        };
        let Some(size) = size.filter(|size| *size <= MAX_TABLE) else {
            continue;
        };
        match enquiry.ask(&step.atom, fixed + size as usize)? {
            Ok((_, parameters)) => {
                if let Some(table) = step_for(Atom::new(name, &parameters), enquiry)? {
                    let origins = std::mem::take(&mut step.origins);
                    *step = Step { origins, ..table };
                }
            }
            // Another core would make the table, and could not continue from this one's state.
            Err(Refusal::Memory) => return Err(Refusal::Memory.into()),
            Err(_) => {}
        }
    }
    Ok(())
}

/// Makes one table of each run of tables, as far as their rates and sizes allow.
pub(super) fn merge(state: &mut State, enquiry: &mut Enquiry<'_>) -> Result<(), Error> {
    let mut index = 0;
    while let [first, second, ..] = &state.steps[index..] {
        let atom = merged(first, second, index == 0);
        match atom.map_or(Ok(None), |atom| step_for(atom, enquiry))? {
            Some(step) => {
                let kept = [first.keeps(), second.keeps()].concat();
                let origins = if kept.is_empty() {
                    first.origins.clone()
                } else {
                    kept
                };
                state
                    .steps
                    .splice(index..index + 2, [Step { origins, ..step }]);
            }
            None => index += 1,
        }
    }
    Ok(())
}
