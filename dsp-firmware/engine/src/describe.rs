//! Answers the host's questions about an atom.

use sidecore_ipc::describe::{self as layout, Description, Request};
use sidecore_ipc::identity::Text;
use sidecore_ipc::program::Refusal;
use zerocopy::{FromZeros, IntoBytes};

use crate::atom::{Atom, Rate, Table};
use crate::load::{Kit, private_copy, split};
use crate::tabulate::tabulate;

/// Replaces the request in `buffer` with its answer, and returns the length of that.
pub(crate) fn describe(buffer: &mut [u8], kit: Kit) -> Result<usize, Refusal> {
    let mut rest = &*buffer;
    let request: Request = split(&mut rest)?;
    let length = request.parameters as usize;
    let parameters = private_copy(rest.get(..length).ok_or(Refusal::Malformed)?)?;
    let mut atom = kit.build(request.atom, &parameters.as_bytes()[..length])?;

    let (head, room) =
        (buffer.split_at_mut_checked(size_of::<Description>())).ok_or(Refusal::Memory)?;
    head.copy_from_slice(description(&*atom).as_bytes());
    let table = match request.tabulate {
        0 => 0,
        _ => tabulate(&mut *atom, room)?,
    };
    Ok(head.len() + table)
}

fn description(atom: &dyn Atom) -> Description {
    let rates = atom.rates();
    let word = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
    let port = |rate: Option<Rate>| {
        rate.map_or((0, 0), |Rate { format, bytes }| {
            (format as u32, word(bytes / format.size()))
        })
    };
    let ((input, takes), (output, emits)) = (port(rates.inputs[0]), port(rates.outputs[0]));
    let (table, item_bits, state_bits) = match rates.table {
        None => (0, 0, 0),
        Some(Table::Permutation) => (layout::PERMUTES, 0, 0),
        Some(Table::Function {
            item_bits,
            state_bits,
        }) => (layout::TABULATES, item_bits, state_bits),
    };
    let flags = table
        | (u32::from(rates.pads) * layout::PADS)
        | (u32::from(rates.strides) * layout::STRIDES)
        | (u32::from(rates.forgets || atom.state().is_empty()) * layout::FORGETS)
        | (u32::from(!rates.suits_a_state()) * layout::STREAM_ONLY);
    let values = rates.values.map(|value| {
        value.map_or_else(layout::Access::new_zeroed, |value| layout::Access {
            name: Text::new(value.name),
            bytes: word(value.bytes),
            access: match value.writes {
                true => layout::WRITES,
                false => layout::READS,
            },
        })
    });
    Description {
        input,
        takes,
        back: word(rates.peek.0),
        ahead: word(rates.peek.1),
        output,
        emits,
        cost: word(rates.cost),
        batch: word(rates.batch),
        choices: word(rates.choices),
        flags,
        item_bits,
        state_bits,
        values,
    }
}
