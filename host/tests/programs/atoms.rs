//! Atoms whose output betrays every item that they see, and every call that they get.

use sidecore_atoms::{DISCARD, FIR, LOOK, LOOKUP, LOOPBACK, PERMUTE, RESAMPLE, RULE};
use sidecore_engine::{Atom, AtomType, Catalogue, Ports, Rates, Scope, Stats, Value, Verdict};
use sidecore_host::part::Part;
use sidecore_host::{Format, Refusal};
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub const CATALOGUE: Catalogue = &[
    LOOPBACK, FIR, RESAMPLE, DISCARD, LOOK, PERMUTE, LOOKUP, RULE, MIXER, CODER, REVERSE,
];

pub fn hash(seed: u32, bytes: &[u8]) -> u32 {
    bytes.iter().fold(seed.wrapping_add(1), |sum, byte| {
        let sum = (sum ^ u32::from(*byte)).wrapping_mul(0x9e37_79b1);
        sum ^ sum >> 15
    })
}

fn parse<T: FromBytes>(bytes: &[u8]) -> Result<T, Refusal> {
    T::read_from_bytes(bytes).or(Err(Refusal::Parameters))
}

/// Emits a hash of all that it has seen. Each field is as in [`Rates`]; flags are 0 or 1.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Mixer {
    pub is_complex: u8,
    pub takes: u8,
    pub back: u8,
    pub ahead: u8,
    pub emits: u8,
    pub pads: u8,
    pub strides: u8,
    pub batch: u8,
    pub choices: u8,
    pub forgets: u8,
    /// 1 if it reads [`Carried`], and 2 if it writes it too.
    pub value: u8,
    /// Unless 0, it is a watcher, with an event in about one of this many firings.
    pub rarity: u8,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
struct Carried(u32);

impl Value for Carried {
    const NAME: &'static str = "carried";
}

/// What a mixer that strides takes.
pub const STRIDING: usize = 4;

impl Mixer {
    pub fn rates(takes: u8, emits: u8) -> Self {
        Self {
            takes,
            emits,
            ..Self::default()
        }
    }

    pub fn part(self) -> Part {
        Part::atom("mixer", self.as_bytes())
    }

    pub fn format(self) -> Format {
        [Format::Byte, Format::Complex16][usize::from(self.is_complex != 0)]
    }

    pub fn enter(self, sum: u32, position: u64, carried: u32) -> u32 {
        let kept = if self.forgets == 0 { sum } else { 0 };
        let carried = if self.value == 0 { 0 } else { carried };
        hash(kept ^ carried, position.as_bytes())
    }

    pub fn fire(self, sum: &mut u32, seen: &[u8]) -> Vec<u8> {
        *sum = hash(*sum, seen);
        if self.rarity > 0 {
            return vec![
                u8::from(sum.is_multiple_of(self.rarity.into())) * ((*sum >> 20) as u8 & 7),
            ];
        }
        let bytes = usize::from(self.emits) * self.format().size();
        (0..bytes)
            .map(|byte| hash(*sum, byte.as_bytes()) as u8)
            .collect()
    }

    pub fn verdict(self, sum: u32) -> Verdict {
        let firings = [0, 1, 1, 2, 3, 5, 17, 60][sum as usize >> 8 & 7];
        match sum & 7 {
            0 => Verdict::GiveUp,
            1 => Verdict::Again(firings),
            _ => Verdict::Return {
                choice: (sum >> 16) % u32::from(self.choices.max(1)),
                firings,
            },
        }
    }
}

struct Mixing(Mixer, u32);

const MIXER: AtomType = AtomType {
    name: "mixer",
    build: |parameters, _| match parse::<Mixer>(parameters)? {
        mixer if mixer.strides != 0 && mixer.takes != STRIDING as u8 => Err(Refusal::Parameters),
        mixer => Ok(Box::new(Mixing(mixer, 0))),
    },
};

impl Atom for Mixing {
    fn rates(&self) -> Rates {
        let mixer = self.0;
        let rates = Rates::default()
            .takes(mixer.takes.into(), mixer.format())
            .peeks(mixer.back.into(), mixer.ahead.into())
            .batches(mixer.batch.into())
            .decides(mixer.choices.into())
            .costs(100);
        let options: [(bool, &dyn Fn(Rates) -> Rates); _] = [
            (mixer.rarity > 0, &|rates| rates.emits(1, Format::Byte)),
            (mixer.rarity == 0 && mixer.emits > 0, &|rates| {
                rates.emits(mixer.emits.into(), mixer.format())
            }),
            (mixer.pads != 0, &Rates::pads),
            (mixer.strides != 0, &Rates::strides),
            (mixer.forgets != 0, &Rates::forgets),
            (mixer.value == 1, &Rates::reads::<Carried>),
            (mixer.value == 2, &Rates::writes::<Carried>),
        ];
        (options.iter().filter(|(is_on, _)| *is_on)).fold(rates, |rates, (_, add)| add(rates))
    }

    fn enter(&mut self, scope: &Scope) {
        self.1 = self
            .0
            .enter(self.1, scope.position(), scope.get::<Carried>().0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (mixer, size) = (self.0, self.0.format().size());
        let takes = usize::from(mixer.takes) * size;
        let span = takes + (usize::from(mixer.back) + usize::from(mixer.ahead)) * size;
        let firings: Vec<&[u8]> = match (mixer.strides != 0 && span == takes, size) {
            (true, 1) => (ports.firings::<u8, STRIDING>().map(IntoBytes::as_bytes)).collect(),
            (true, _) => (ports
                .firings::<[i16; 2], STRIDING>()
                .map(IntoBytes::as_bytes))
            .collect(),
            _ if takes == 0 => vec![ports.input(0)],
            _ => ports.input(0).windows(span).step_by(takes).collect(),
        };
        let emitted = firings
            .iter()
            .flat_map(|seen| mixer.fire(&mut self.1, seen));
        ports
            .output(0)
            .copy_from_slice(&emitted.collect::<Vec<_>>());
    }

    fn leave(&mut self, scope: &mut Scope) {
        if self.0.value == 2 {
            scope.set(&Carried(self.1));
        }
    }

    fn verdict(&self) -> Verdict {
        self.0.verdict(self.1)
    }

    fn state(&self) -> &[u8] {
        self.1.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        parse(state).map(|sum| self.1 = sum)
    }
}

/// A table atom: an arbitrary function of a few bits, and of a state.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Coder {
    pub takes: u8,
    pub item_bits: u8,
    pub state_bits: u8,
    pub emits: u8,
    /// When it enters: 0 keeps its state, 1 sets it, and 2 changes it as no table can.
    pub entry: u8,
}

impl Coder {
    pub fn part(self) -> Part {
        Part::atom("coder", self.as_bytes())
    }

    fn masked(self, state: u32) -> u32 {
        state & ((1 << self.state_bits) - 1)
    }

    pub fn start(self) -> u32 {
        self.masked(5)
    }

    pub fn enter(self, state: u32) -> u32 {
        self.masked([state, 3, state.wrapping_add(1)][usize::from(self.entry)])
    }

    pub fn fire(self, state: &mut u32, items: &[u8]) -> Vec<u8> {
        let bits: Vec<_> = (items
            .iter()
            .map(|item| item & u8::MAX >> (8 - self.item_bits)))
        .collect();
        let sum = hash(*state, &bits);
        *state = self.masked(sum >> 8);
        (0..self.emits)
            .map(|byte| hash(sum, &[byte]) as u8)
            .collect()
    }
}

struct Coding(Coder, u32);

const CODER: AtomType = AtomType {
    name: "coder",
    build: |parameters, _| match parse(parameters)? {
        coder @ Coder {
            takes: 1..,
            item_bits: 1..=8,
            state_bits: ..=16,
            entry: ..=2,
            ..
        } => Ok(Box::new(Coding(coder, coder.start()))),
        _ => Err(Refusal::Parameters),
    },
};

impl Atom for Coding {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.0.takes.into(), Format::Byte)
            .emits(self.0.emits.into(), Format::Byte)
            .tabulates(self.0.item_bits.into(), self.0.state_bits.into())
    }

    fn enter(&mut self, _: &Scope) {
        self.1 = self.0.enter(self.1);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let firings = ports.input(0).chunks(self.0.takes.into());
        let emitted = firings.flat_map(|items| self.0.fire(&mut self.1, items));
        ports
            .output(0)
            .copy_from_slice(&emitted.collect::<Vec<_>>());
    }

    fn state(&self) -> &[u8] {
        self.1.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        parse(state).map(|state| self.1 = state)
    }
}

/// A table atom: `items` in reverse order, and then a zero.
pub fn reverse(format: Format, items: u16) -> Part {
    Part::atom("reverse", [format as u16, items].as_bytes())
}

struct Reverse(Format, usize);

const REVERSE: AtomType = AtomType {
    name: "reverse",
    build: |parameters, _| {
        let [format, items] = parse::<[u16; 2]>(parameters)?;
        let format = Format::from_code(format.into()).filter(|_| items > 0);
        Ok(Box::new(Reverse(
            format.ok_or(Refusal::Parameters)?,
            items.into(),
        )))
    },
};

impl Atom for Reverse {
    fn rates(&self) -> Rates {
        (Rates::default()
            .takes(self.1, self.0)
            .emits(self.1 + 1, self.0))
        .permutes()
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (size, mut emitted) = (self.0.size(), Vec::<u8>::new());
        for items in ports.input::<u8>(0).chunks(self.1 * size) {
            emitted.extend(items.rchunks(size).flatten().chain(&[0; 8][..size]));
        }
        ports.output(0).copy_from_slice(&emitted);
    }
}
