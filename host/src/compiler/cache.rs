//! The tables of the machines that a processor has lately run. Each change of a chain's scale swaps
//! in the same machine, and compiling it again would be most of that swap's cost.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Optimisations, compile};
use crate::part::Part;
use crate::{Error, Format, Processor};

const MOST_TABLES: usize = 8;

struct Entry {
    /// Mostly known by its address, which `==` looks at first.
    part: Arc<Part>,
    choices: ((Format, Format), Optimisations),
    table: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Cache(Mutex<VecDeque<Entry>>);

/// The table of a machine that is [compiled](compile) for `processor`.
pub(crate) fn table(
    part: &Arc<Part>,
    formats: (Format, Format),
    switches: Optimisations,
    processor: &Processor,
) -> Result<Vec<u8>, Error> {
    let (Cache(known), choices) = (&processor.0.compiled, (formats, switches));
    let is_it = |entry: &&Entry| entry.choices == choices && entry.part == *part;
    if let Some(entry) = known.lock().iter().find(is_it) {
        return Ok(entry.table.clone());
    }
    let table = compile(part, formats, switches, processor)?.table(processor.catalogue())?;
    let mut known = known.lock();
    known.truncate(MOST_TABLES - 1);
    known.push_front(Entry {
        part: part.clone(),
        choices,
        table: table.clone(),
    });
    Ok(table)
}
