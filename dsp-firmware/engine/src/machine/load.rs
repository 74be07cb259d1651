//! Turns a machine's table, which is not trusted, into a [`Machine`].

use alloc::vec::Vec;

use sidecore_ipc::live::TAP_ATOM;
use sidecore_ipc::machine::{self as table, END, Exit, UNWATCHED, View};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{filled, with_capacity};

use super::chain::{Line, RIDES, Shape, Step, Wire, Workshop};
use super::{Instances, Machine, Phase, Role, State, Watcher};
use crate::fifo::Fifo;
use crate::load::{Kit, MAX_WIRE, memory, split, split_parameters};
use crate::program::TURN;
use crate::{Rates, Scope};

/// The most steps in one state, so that one sweep is soon over.
const MAX_STEPS: u16 = 256;

/// The most bytes in all of a state's wires.
const MAX_STORE: usize = 4 * MAX_WIRE;

impl Machine {
    /// Checks `table`, which is aligned to four bytes, and enters the first state.
    pub(crate) fn load(
        mut table: &[u8],
        formats: (Format, Format),
        kit: Kit,
    ) -> Result<Self, Refusal> {
        let header: table::Header = split(&mut table)?;
        if header.states == 0 || header.states == END {
            return Err(Refusal::Malformed);
        }
        let mut atoms: Instances = with_capacity(header.instances.into()).map_err(memory)?;
        let mut roles: Vec<Role> = with_capacity(header.instances.into()).map_err(memory)?;
        let mut scope = Scope::default();
        #[cfg(not(target_os = "none"))]
        let instances = table;
        for _ in 0..header.instances {
            let instance: table::Instance = split(&mut table)?;
            let parameters = split_parameters(&mut table, instance.parameters)?;
            let atom = kit.build(instance.atom, parameters)?;
            for value in atom.rates().values.iter().flatten() {
                scope.declare(value.name, value.bytes)?;
            }
            atoms.push(atom);
            roles.push(Role {
                kind: instance.atom,
                ..Role::default()
            });
        }
        let mut states = with_capacity(header.states.into()).map_err(memory)?;
        for _ in 0..header.states {
            let mut state = State::load(&mut table, header.states, &atoms, formats)?;
            let is_tap = |step: &Step| roles[step.instance].kind == TAP_ATOM;
            if RIDES {
                state.seat_riders(is_tap);
            }
            let last = state.steps.iter().rposition(|step| !is_tap(step));
            for (index, step) in state.steps.iter().enumerate() {
                roles[step.instance].reads_input |= index < state.scaled;
                roles[step.instance].writes_output |= Some(index) >= last;
            }
            states.push(state);
        }
        if !table.is_empty() && !kit.has_crew() {
            return Err(Refusal::Malformed);
        }

        let largest = |size: fn(&[Step]) -> usize| {
            let sizes = states.iter().map(|state: &State| size(&state.steps));
            sizes.max().unwrap_or(0)
        };
        let store = largest(|steps| steps[steps.len() - 1].wire.limit);
        let spill = largest(|steps| steps[steps.len() - 1].shape.emits);
        let mut back = largest(|steps| steps[0].shape.back);
        let mut reach = largest(|steps| steps[0].shape.takes + steps[0].shape.ahead);
        let mut watcher = None;
        if header.watcher != UNWATCHED {
            let mut new = Watcher::load(header, &atoms, formats.0, reach)?;
            back = back.max(new.shape.back);
            reach += new.shape.takes + new.shape.ahead;
            new.at = back;
            roles[new.instance].reads_input = true;
            watcher = Some(new);
        }
        // With a quarter more than can be waiting, a few copies get the states across a seam.
        let room = (back + reach + (back + reach).div_ceil(4)).next_multiple_of(8);
        let mut seam = Fifo::new(formats.0, 0, room).map_err(memory)?;
        seam.produce(back);
        let workshop = Workshop {
            atoms,
            store: filled(Line([0; _]), store.div_ceil(size_of::<Line>())).map_err(memory)?,
            spill: Fifo::new(formats.1, 0, spill).map_err(memory)?,
        };
        let mut machine = Self {
            formats,
            workshop,
            roles,
            states,
            watcher,
            scope,
            current: END,
            phase: Phase::Firing(0),
            idle: 0,
            seam,
            back,
            at: back,
            is_drained: false,
            succession: None,
            #[cfg(not(target_os = "none"))]
            spreads: Vec::new(),
        };
        #[cfg(not(target_os = "none"))]
        if let Some(crew) = kit.crew.filter(|_| !table.is_empty()) {
            machine.unseat_riders();
            machine.spread(table, crew, &|instance| {
                super::spread::twin(instances, instance, kit)
            })?;
        }
        machine.enter(0, 1);
        Ok(machine)
    }

    /// Makes each tap a step like any other, as it is on a bare-metal core.
    #[cfg(not(target_os = "none"))]
    pub(crate) fn unseat_riders(&mut self) {
        let steps = self.states.iter_mut().flat_map(|state| &mut state.steps);
        steps.for_each(|step| step.rides = false);
    }
}

impl State {
    /// Has each tap ride that takes just what the step before it emits, a batch at a time.
    fn seat_riders(&mut self, is_tap: impl Fn(&Step) -> bool) {
        for index in (1..self.steps.len()).rev() {
            if let [writer, tap, ..] = &mut self.steps[index - 1..]
                && is_tap(tap)
                && [tap.shape.span(), tap.shape.takes, tap.shape.emits] == [writer.shape.emits; 3]
                && tap.shape.most >= writer.shape.batch
            {
                tap.rides = true;
                writer.shape.most = writer.shape.most.min(tap.shape.most);
            }
        }
    }

    fn load(
        rest: &mut &[u8],
        states: u16,
        atoms: &Instances,
        formats: (Format, Format),
    ) -> Result<Self, Refusal> {
        let state: table::State = split(rest)?;
        let mut exits: Vec<Exit> = with_capacity(state.exits.into()).map_err(memory)?;
        for _ in 0..state.exits {
            exits.push(split(rest)?);
        }
        let mut targets = exits.iter().map(|exit| exit.target).chain([state.give_up]);
        if state.steps == 0 || targets.any(|target| target >= states && target != END) {
            return Err(Refusal::Malformed);
        }
        if state.steps > MAX_STEPS {
            return Err(Refusal::Unsupported);
        }

        let mut steps: Vec<Step> = with_capacity(state.steps.into()).map_err(memory)?;
        let (mut flowing, mut has_rule) = (Some(formats.0), false);
        for _ in 0..state.steps {
            let step: table::Step = split(rest)?;
            let (rates, format) = rates_of(atoms, step.instance)?;
            let view = (step.has_view != 0).then_some(step.view);
            let shape = Shape::new(&rates, view, step.batch, step.most)?;
            if flowing != Some(format) {
                return Err(Refusal::Wiring);
            }
            let wire = match steps.last() {
                None => Wire::default(),
                Some(writer) => Wire::between(writer, &shape, bytes(step.capacity, format)?)?,
            };
            steps.push(Step {
                instance: step.instance.into(),
                shape,
                wire,
                format,
                pads: rates.pads && view.is_none(),
                rides: false,
            });
            flowing = rates.outputs[0].map(|rate| rate.format);
            has_rule |= rates.choices > 0;
        }
        if flowing.is_some_and(|format| format != formats.1) {
            return Err(Refusal::Wiring);
        }
        Ok(Self {
            steps,
            events: exits.iter().fold(0, |all, exit| all | exit.events as u8),
            exits,
            give_up: state.give_up,
            times: (state.is_counted != 0).then_some(state.times),
            has_rule,
            scaled: state.scaled.into(),
        })
    }
}

impl Watcher {
    /// `reach` is the most bytes that a state's firing takes and peeks ahead at.
    fn load(
        header: table::Header,
        atoms: &Instances,
        input: Format,
        reach: usize,
    ) -> Result<Self, Refusal> {
        let (rates, format) = rates_of(atoms, header.watcher)?;
        let shape = Shape::new(&rates, None, 1, header.watcher_most.into())?;
        if format != input || shape.takes == 0 || shape.emits != 1 {
            return Err(Refusal::Wiring);
        }
        let events = shape.most.max(reach / shape.takes + 2);
        Ok(Self {
            instance: header.watcher.into(),
            shape,
            at: 0,
            events: Fifo::new(Format::Byte, 0, events).map_err(memory)?,
        })
    }
}

impl Shape {
    pub(crate) fn new(
        rates: &Rates,
        view: Option<View>,
        batch: u32,
        most: u32,
    ) -> Result<Self, Refusal> {
        let input = rates.inputs[0].ok_or(Refusal::Wiring)?;
        let (format, own) = (input.format, bytes(input.bytes, Format::Byte)?);
        let emits = match rates.outputs[0] {
            Some(rate) if rate.bytes == 0 => return Err(Refusal::Wiring),
            rate => bytes(rate.map_or(0, |rate| rate.bytes), Format::Byte)?,
        };
        let (back, ahead) = (bytes(rates.peek.0, format)?, bytes(rates.peek.1, format)?);
        let cost = rates.cost.clamp(1, TURN);
        // These bound the sums and products of a call's bytes and costs.
        let most = (most as usize).min(TURN / cost);
        let mut shape = Self {
            back,
            takes: own,
            ahead,
            skip: 0,
            sees: back + own + ahead,
            stride: 0,
            emits,
            batch: 1,
            most: 1,
            cost,
        };
        if let Some(view) = view {
            shape.back = bytes(view.back, format)?;
            shape.takes = bytes(view.takes, format)?;
            shape.ahead = bytes(view.ahead, format)?;
            (shape.skip, shape.stride) = (bytes(view.skip, format)?, shape.takes);
            if !rates.strides || rates.peek != (0, 0) || shape.skip + own > shape.span() {
                return Err(Refusal::Wiring);
            }
        }
        shape.most = most.min(MAX_WIRE / shape.takes.max(1)).max(1);
        shape.batch = (batch as usize).clamp(1, shape.most);
        Ok(shape)
    }
}

impl Wire {
    fn between(writer: &Step, reader: &Shape, capacity: usize) -> Result<Self, Refusal> {
        if reader.takes == 0 {
            return Err(Refusal::Wiring);
        }
        // A wire that is too full for its writer has a batch for its reader, and one that has no
        // firing for its reader has room for the zeros that pad it.
        let batch = reader.span() + (reader.batch - 1) * reader.takes;
        let padded = reader.back
            + reader.ahead
            + (reader.takes + reader.ahead).next_multiple_of(reader.takes);
        let base = writer.wire.limit.next_multiple_of(size_of::<Line>());
        let limit = base + capacity.max(batch + writer.shape.emits).max(padded);
        if limit > MAX_STORE {
            return Err(Refusal::Memory);
        }
        Ok(Self {
            base,
            limit,
            start: base,
            end: base,
        })
    }
}

/// An instance's rates, and the format of its input.
fn rates_of(atoms: &Instances, instance: u16) -> Result<(Rates, Format), Refusal> {
    let atom = atoms.get(usize::from(instance));
    let rates = atom.ok_or(Refusal::Malformed)?.rates();
    let input = rates.inputs[0].filter(|_| rates.suits_a_state());
    Ok((rates, input.ok_or(Refusal::Unsupported)?.format))
}

fn bytes(items: impl TryInto<usize>, format: Format) -> Result<usize, Refusal> {
    (items.try_into().ok())
        .and_then(|items| items.checked_mul(format.size()))
        .filter(|bytes| *bytes <= MAX_WIRE)
        .ok_or(Refusal::Memory)
}
