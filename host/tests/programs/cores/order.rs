//! The order in which a core calls its stages, from a layout or a schedule to the atoms' calls.

use std::cell::Cell;
use std::thread;

use parking_lot::{Condvar, Mutex};
use sidecore_engine::{Atom, AtomType, Cores, Crew, Ports, Rates, Stats};
use sidecore_host::part::Part;
use sidecore_host::schedule::{Pin, Platform};
use sidecore_host::{Format, Isa, Layout, LinkLayout, LinkOrder, Order, Place, Processor, Program};
use sidecore_ipc::atoms::{FIR, Fir};

use super::{CORES, filter, firmware, links};
use crate::random::Dice;
use crate::{Aligned, Engine};

/// The calls that are noted, and how many of them fill the pipeline.
const CALLS: usize = 120;
const FILLING: usize = 80;

/// Cores of which one is watched. The others seem infinitely fast to it, since it waits for them
/// to fall asleep. So what it calls does not depend on timing.
struct Lockstep {
    watched: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    is_asleep: [bool; CORES],
    is_woken: [bool; CORES],
    calls: Vec<u8>,
}

thread_local! {
    /// The cores that this thread is one of, and which.
    static CORE: Cell<Option<(&'static Lockstep, usize)>> = const { Cell::new(None) };
}

/// On the watched core: notes a call of `atom`, if there is one, and lets the others catch up.
fn watch(atom: Option<u8>) {
    let Some((cores, core)) = CORE.get().filter(|(cores, core)| cores.watched == *core) else {
        return;
    };
    let mut state = cores.state.lock();
    if state.calls.len() < CALLS {
        let atom = atom.filter(|atom| state.calls.last() != Some(atom));
        state.calls.extend(atom);
        let is_busy = |state: &mut State| (0..CORES).any(|it| it != core && !state.is_asleep[it]);
        cores.changed.wait_while(&mut state, is_busy);
    }
}

impl Cores for Lockstep {
    fn spin(&self, ready: &mut dyn FnMut() -> bool) -> bool {
        ready()
    }

    fn sleep(&self, core: usize) {
        let mut state = self.state.lock();
        state.is_asleep[core] = !state.is_woken[core];
        self.changed.notify_all();
        (self.changed).wait_while(&mut state, |state| state.is_asleep[core]);
        state.is_woken[core] = false;
    }

    fn wake(&self, core: usize) {
        let mut state = self.state.lock();
        (state.is_asleep[core], state.is_woken[core]) = (false, true);
        self.changed.notify_all();
        drop(state);
        watch(None);
    }
}

/// Stands in for a `fir`, and is known by its first tap.
struct Witness(u8);

impl Atom for Witness {
    fn rates(&self) -> Rates {
        (Rates::default().takes(1, Format::Real16)).emits(1, Format::Real16)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        watch(Some(self.0));
        let input = ports.input::<i16>(0);
        ports.output(0).copy_from_slice(input);
    }
}

/// The filters of [`links`], as the steps of a state that goes on and on.
fn steps(taps: &[usize]) -> Program {
    let step = |(number, taps): (usize, &usize)| Part::atom(FIR, &filter(number, *taps));
    let chain = taps.iter().enumerate().map(step).reduce(|a, b| a >> b);
    Program::machine(
        chain.unwrap().times(u32::MAX),
        Format::Real16,
        Format::Real16,
    )
}

/// The filters that the `watched` core calls in each round, from the lowest number on.
fn cycle(program: &Program, dsp: &Processor, watched: usize) -> Vec<u8> {
    let cores = &*Box::leak(Box::new(Lockstep {
        watched,
        state: Mutex::default(),
        changed: Condvar::new(),
    }));
    let (crew, hands) = Crew::new(cores, CORES);
    CORE.set(Some((cores, 0)));
    for (core, hand) in (1..).zip(hands) {
        thread::spawn(move || {
            CORE.set(Some((cores, core)));
            hand.run()
        });
    }
    let witness = |_| AtomType {
        name: FIR,
        build: |parameters, _| Ok(Box::new(Witness(parameters[size_of::<Fir>()]))),
    };
    let catalogue = Vec::from_iter(dsp.catalogue().iter().map(witness)).leak();
    let table = Aligned::new(&program.compile_for(dsp).unwrap());
    let loaded = sidecore_engine::Program::load_on(table.get(), catalogue, Isa::best(), crew);
    let (mut engine, mut output) = (Engine(loaded.unwrap()), Vec::new());
    let input = Aligned::new(&Dice::new(1).bytes(1 << 10).repeat(1 << 10));
    let mut rest = input.get();
    while !rest.is_empty() || !engine.0.is_drained() {
        engine.call(&mut rest, input.get().len(), &mut output);
    }
    assert!(output == input.get());

    let calls = cores.state.lock().calls.clone();
    assert_eq!(calls.len(), CALLS);
    let lowest = calls.iter().min().unwrap();
    let rounds: Vec<_> = calls[FILLING..].split(|call| call == lowest).collect();
    let whole = &rounds[1..rounds.len() - 1];
    assert!(whole.iter().all(|round| *round == whole[0]), "{calls:?}");
    [&[*lowest], whole[0]].concat()
}

/// The positions that put the even ones of seven filters in the order `wanted`.
fn positions(wanted: [u8; 4]) -> Vec<u8> {
    let position = |filter| wanted.iter().position(|it| *it == filter).unwrap_or(0) as u8;
    (0..7).map(position).collect()
}

const ORDERS: [[u8; 4]; 3] = [[0, 2, 4, 6], [0, 4, 2, 6], [0, 6, 2, 4]];

#[test]
fn a_core_calls_its_links_in_their_order_or_else_the_latest_first() {
    let dsp = firmware();
    for watched in [0, 1] {
        let places = (0..7).map(|link| Place::Core([watched, 2][link % 2]));
        let program = links(&[1; 7]).laid_out(Layout::new(places)).unwrap();
        assert_eq!(cycle(&program, &dsp, watched), [0, 6, 4, 2]);
        for wanted in ORDERS {
            let links = positions(wanted).into_iter().map(|position| LinkOrder {
                position,
                states: Vec::new(),
            });
            let links = links.collect();
            let program = program.clone().in_order(Order { links }).unwrap();
            assert_eq!(cycle(&program, &dsp, watched), wanted);
        }
    }
}

#[test]
fn core_0_calls_a_states_stages_in_their_order_or_else_the_latest_first() {
    let dsp = firmware();
    let link = LinkLayout {
        place: Place::Core(0),
        states: vec![(0..7).map(|step| Place::Core(step % 2)).collect()],
    };
    let program = steps(&[1; 7]).laid_out(Layout::new([link])).unwrap();
    assert_eq!(cycle(&program, &dsp, 0), [0, 6, 4, 2]);
    for wanted in ORDERS {
        let links = vec![LinkOrder {
            position: 0,
            states: vec![positions(wanted)],
        }];
        let program = program.clone().in_order(Order { links }).unwrap();
        assert_eq!(cycle(&program, &dsp, 0), wanted);
    }
}

#[test]
fn a_scheduled_program_runs_in_the_order_of_its_timeline() {
    let dsp = firmware();
    for (program, watched) in [(links(&[8; 6]), 1), (steps(&[8; 6]), 0)] {
        let pin = |platform: Platform, filter: usize| {
            let core = [watched, 2][filter % 2];
            platform.pin(&format!("fir#{}", filter + 1), Pin::Core(core))
        };
        // So slow that a batch is done within its period, which latest first would not do.
        let platform = (0..6).fold(Platform::new(CORES).sample_rate(1e3), pin);
        let schedule = program.schedule(&dsp, &platform).unwrap();
        let timeline = schedule.busiest();
        let mut slots = Vec::from_iter(&timeline.slots);
        slots.retain(|slot| (slot.core, slot.action) == (watched, "run"));
        let phase = |start: f64| start % timeline.period.unwrap();
        slots.sort_by(|a, b| phase(a.start).total_cmp(&phase(b.start)));
        let number = |atom: &str| Some(atom.strip_prefix("fir#")?.parse::<u8>().ok()? - 1);
        let planned = Vec::from_iter(slots.iter().filter_map(|slot| number(&slot.atom)));
        assert_eq!(planned, [0, 2, 4]);
        assert_eq!(cycle(schedule.program(), &dsp, watched), planned);
    }
}

#[test]
fn an_order_that_does_not_suit_the_layout_is_refused() {
    let order = |count, states: &[Vec<u8>]| Order {
        links: vec![
            LinkOrder {
                position: 0,
                states: states.into(),
            };
            count
        ],
    };
    let refusal =
        |program: &Program, order| program.clone().in_order(order).unwrap_err().to_string();
    let program = links(&[1; 2]);
    assert!(refusal(&program, order(2, &[])).contains("Call laid_out first"));
    let program = program
        .laid_out(Layout::new([0, 1].map(Place::Core)))
        .unwrap();
    assert!(refusal(&program, order(3, &[])).contains("has 2 links, and the order has 3"));
    assert!(refusal(&program, order(2, &[vec![1]])).contains("places 0 steps of state 0"));
}
