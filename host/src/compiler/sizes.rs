//! How many firings go into a call, and how long the wires are.

use super::{Machine, Optimisations, State, Step};

/// Bytes in all of a state's wires: half of the first-level cache of a host's core, and a part of
/// a co-processor's local RAM.
const STORE: f64 = 24_576.0;
const SMALL_STORE: f64 = 3_072.0;

/// Bytes of input that a watcher reads in one call, to be still in the cache for the states.
const WATCHED: u32 = 8_192;

/// Bytes on a wire that is not sized.
const UNSIZED: u32 = 64 << 10;

/// The most bytes on a wire.
const MAX_WIRE: f64 = (1 << 20) as f64;

pub(super) fn choose(machine: &mut Machine, switches: Optimisations, is_small: bool) {
    if let Some(watcher) = machine.watcher.as_mut().filter(|_| switches.batch) {
        let bytes = watcher.rates.takes.saturating_mul(size(watcher));
        watcher.most = (WATCHED / bytes).max(1);
    }
    for state in &mut machine.states {
        if switches.batch {
            batch(state, if is_small { SMALL_STORE } else { STORE });
        }
        if !switches.size_fifos {
            for step in &mut state.steps {
                step.capacity = UNSIZED / size(step);
            }
        }
    }
}

fn size(step: &Step) -> u32 {
    step.input().size() as u32
}

/// Gives each wire room for what one call of the first atom leads to, and makes that call as long
/// as `store` allows.
fn batch(state: &mut State, store: f64) {
    // The bytes on each wire for one firing of the first atom.
    let mut firings = 1.0;
    let mut flow = 0.0;
    for [from, to] in state.steps.array_windows() {
        let items = firings * f64::from(from.rates.emits);
        // A tap must not shorten the other atoms' calls.
        flow += f64::from(u8::from(!to.is_tap())) * items * f64::from(size(to));
        firings = items / f64::from(to.reads().takes);
    }
    let mut firings = (store / flow).floor().max(1.0);
    if let Some(times) = state.times {
        firings = firings.min(times.max(1).into());
    }
    for step in &mut state.steps {
        (step.batch, step.most) = (step.rates.batch.max(1), u32::MAX);
    }
    // How often the atom in question fires in all, if that is known.
    let mut total = state.times.map(f64::from);
    for index in 1..state.steps.len() {
        let emits = f64::from(state.steps[index - 1].rates.emits);
        let step = &mut state.steps[index];
        let (reads, items) = (step.reads(), firings * emits);
        let takes = f64::from(reads.takes);
        total = total.map(|total| (total * emits / takes).ceil());
        if let Some(total) = total {
            step.batch = step.batch.min(total.max(1.0) as u32);
        }
        // What may be waiting for a batch to fill, when more comes.
        let batch = f64::from(step.batch);
        let waiting = match step.batch == 1 && items % takes == 0.0 {
            true => 0.0,
            false => batch * takes,
        };
        let capacity = f64::from(reads.back) + f64::from(reads.ahead) + waiting + items;
        step.capacity = capacity.min(MAX_WIRE / f64::from(size(step))) as u32;
        firings = (items / takes / batch).ceil() * batch;
    }
}
