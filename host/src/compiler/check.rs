//! What makes a machine wrong, in words that name the atoms concerned.

use sidecore_ipc::describe::{Access, STREAM_ONLY, WRITES};

use super::{Machine, State, Step};
use crate::Format;

/// The most atoms in one state.
const MAX_STEPS: usize = 256;

pub(super) fn machine(machine: &Machine, formats: (Format, Format)) -> Result<(), String> {
    for state in &machine.states {
        (chain(state, formats).and_then(|()| rates(state)))
            .map_err(|mistake| format!("{state}: {mistake}"))?;
    }
    watcher(machine, formats.0)?;
    values(machine)?;
    progress(machine)
}

/// Whether each atom can follow the one before it.
fn chain(state: &State, (input, output): (Format, Format)) -> Result<(), String> {
    let (first, last) = (&state.steps[0], &state.steps[state.steps.len() - 1]);
    if state.steps.len() > MAX_STEPS {
        return Err(format!("a state has at most {MAX_STEPS} atoms"));
    }
    if let Some(step) = state.steps.iter().find(|step| step.has(STREAM_ONLY)) {
        return Err(format!(
            "{step} has a latency or several ports, so it cannot be in a state. Put it before or \
             after the machine."
        ));
    }
    let is_mute = |step: &&Step| step.output().is_some() && step.rates.emits == 0;
    if let Some(step) = state.steps.iter().find(is_mute) {
        return Err(format!("{step} has an output, but emits no items on it"));
    }
    if first.input() != input {
        let takes = first.input();
        return Err(format!(
            "the machine's input is {input:?}, but {first} takes {takes:?}"
        ));
    }
    for [from, to] in state.steps.array_windows() {
        let takes = to.input();
        return Err(match from.output() {
            _ if from.rates.choices > 0 && !to.is_tap() => {
                format!("{from} is a rule, so it has to come last, but {to} follows it")
            }
            None => format!("{from} emits nothing, but {to} follows it"),
            Some(emits) if emits != takes => {
                format!("{from} emits {emits:?}, but {to} takes {takes:?}")
            }
            _ if to.rates.takes == 0 => {
                format!("{to} takes no items, so it has to come first, but it follows {from}")
            }
            _ if to.rates.ahead > 0 && !to.pads() => format!(
                "{to} peeks ahead, past the last of what {from} emits. It has to come first, or \
                 to pad."
            ),
            _ => continue,
        });
    }
    match last.output() {
        Some(emits) if emits != output => Err(format!(
            "{last} emits {emits:?}, but the machine's output is {output:?}"
        )),
        _ => Ok(()),
    }
}

/// Whether the state leaves nothing on its wires, however often it fires.
fn rates(state: &State) -> Result<(), String> {
    // The atom whose firings are counted, how many of them, and how many of each later one.
    let mut source = &state.steps[0];
    let mut firings = u128::from(state.times.unwrap_or(1));
    for [from, to] in state.steps.array_windows() {
        let (emits, takes) = (u128::from(from.rates.emits), u128::from(to.rates.takes));
        let items = firings * emits;
        if items > u64::MAX.into() {
            return Err(format!(
                "{from} emits more items for {to} than can be counted"
            ));
        }
        firings = items.div_ceil(takes);
        if to.pads() && state.times.is_none() {
            (source, firings) = (to, 1);
        } else if !to.pads() && !items.is_multiple_of(takes) {
            let span = match state.times {
                Some(times) => format!("in the state's {times} firings"),
                None if std::ptr::eq(source, from) => "in each firing".into(),
                None => format!("for each firing of {source}"),
            };
            return Err(format!(
                "{from} emits {items} items {span}, but {to} takes {takes} at a time, which \
                 leaves {} over",
                items % takes
            ));
        }
    }
    Ok(())
}

fn watcher(machine: &Machine, input: Format) -> Result<(), String> {
    let Some(watcher) = &machine.watcher else {
        let waits = |state: &&State| state.exits.iter().any(|exit| exit.events != 0);
        return machine.states.iter().find(waits).map_or(Ok(()), |state| {
            Err(format!(
                "{state} heeds events, but nothing emits any. Give the machine a watched_by."
            ))
        });
    };
    let rates = &watcher.rates;
    let mistake = if watcher.has(STREAM_ONLY) || rates.takes == 0 {
        "has to have one input that it takes from, and no latency"
    } else if watcher.input() != input {
        &format!(
            "takes {:?}, but the machine's input is {input:?}",
            watcher.input()
        )
    } else if (watcher.output(), rates.emits) != (Some(Format::Byte), 1) {
        "has to emit one byte in each firing"
    } else if rates.choices > 0 || used(watcher).next().is_some() {
        "is in no state, so it can neither be a rule nor use values"
    } else {
        return Ok(());
    };
    Err(format!("the watcher {watcher} {mistake}"))
}

fn used(step: &Step) -> impl Iterator<Item = &Access> {
    step.rates.values.iter().filter(|value| value.access != 0)
}

fn values(machine: &Machine) -> Result<(), String> {
    let steps =
        (machine.states.iter()).flat_map(|state| state.steps.iter().map(move |step| (state, step)));
    let uses: Vec<_> = steps
        .flat_map(|(state, step)| used(step).map(move |value| (state, step, value)))
        .collect();
    for (state, step, value) in &uses {
        let name = value.name.as_str();
        let writes = |other: &Access| other.name == value.name && other.access == WRITES;
        let Some((_, writer, written)) = uses.iter().find(|(.., other)| writes(other)) else {
            return Err(format!(
                "{state}: {step} reads the value {name:?}, which no atom writes"
            ));
        };
        if written.bytes != value.bytes {
            return Err(format!(
                "{state}: the value {name:?} has {} bytes for {step}, but {} for {writer}",
                value.bytes, written.bytes
            ));
        }
    }
    Ok(())
}

/// Refuses states that take no input and lead only to one another. Where that depends on the
/// data, the firmware stops the machine.
fn progress(machine: &Machine) -> Result<(), String> {
    let is_idle = |state: &State| state.steps[0].rates.takes == 0 || state.times == Some(0);
    let mut trapped: Vec<_> = machine.states.iter().map(is_idle).collect();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (index, state) in machine.states.iter().enumerate().rev() {
            let has_rule = state.steps.iter().any(|step| step.rates.choices > 0);
            let choices = state.exits.iter().filter(|exit| exit.events == 0);
            let mut next = choices
                .map(|exit| exit.target)
                .chain(has_rule.then_some(state.give_up));
            if trapped[index] && next.any(|next| trapped.get(usize::from(next)) != Some(&true)) {
                (trapped[index], has_changed) = (false, true);
            }
        }
    }
    match trapped.iter().rposition(|is_trapped| *is_trapped) {
        Some(index) => Err(format!(
            "{} takes no input, and nor does any that can follow it, so the machine would go \
             round for ever",
            machine.states[index]
        )),
        None => Ok(()),
    }
}
