//! The atoms between decoded bits and a frame's records.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer;
use sidecore_ipc::atoms::wifi::rx::{self as names, End, Kind, Signal, Tag};
use sidecore_ipc::atoms::wifi::tx::MAX_PREFIX;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::fec::MAX_HOP;
use sidecore_kernels::wifi::newer::signal;
use sidecore_kernels::wifi::rx::fields::parse_signal;
use sidecore_kernels::wifi::rx::payload::{BLOCK, Checker, Descrambler};
use sidecore_kernels::wifi::rx::track::is_quadrature;
use sidecore_kernels::wifi::rx::{DATA, TONES, Word};
use sidecore_kernels::wifi::standard::{MODES, PREFIX, SERVICE, SIZE, SYMBOL, TAIL};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{Channel, Field, Preamble, Tracking, parse, records, remembers_state};

/// An atom with no parameters, which remembers an `S`.
struct Bits<S> {
    state: S,
}

fn build<S: FromZeros + 'static>(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal>
where
    Bits<S>: Atom,
{
    let state = S::new_zeroed();
    parse(parameters).map(|()| Box::new(Bits { state }) as _)
}

/// An atom that knows how many samples a symbol has, and remembers an `S`.
struct Timed<S> {
    symbol: u8,
    state: S,
}

fn timed<S: FromZeros + 'static>(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal>
where
    Timed<S>: Atom,
{
    let prefix = match parameters {
        [] => PREFIX,
        _ => parse::<u32>(parameters)? as usize,
    };
    if !(1..=MAX_PREFIX).contains(&prefix) {
        return Err(Refusal::Parameters);
    }
    let (symbol, state) = ((SIZE + prefix) as u8, S::new_zeroed());
    Ok(Box::new(Timed { symbol, state }))
}

/// See [`names::PARSE_SIGNAL`].
pub const PARSE_SIGNAL: AtomType = AtomType {
    name: names::PARSE_SIGNAL,
    build: build::<Signal>,
};

impl Bits<Signal> {
    fn field(&self) -> Option<Field> {
        let length = usize::from(self.state.length.get() & 0xfff);
        let mode = MODES.get(usize::from(self.state.rate))?;
        (length > 0).then(|| Field {
            bits: (SERVICE + 8 * length + TAIL) as u16,
            symbols: mode.symbols(length) as u16,
            length: length as u16,
            is_good: 0,
        })
    }
}

impl Atom for Bits<Signal> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(MAX_HOP, Format::Byte)
            .emits(Tag::Signal.size(), Format::Byte)
            .writes::<Field>()
            .decides(MODES.len())
            .costs(200)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let fields = ports.input::<[u8; MAX_HOP]>(0);
        for (bits, record) in fields.iter().zip(records(&mut ports, Tag::Signal)) {
            let (rate, length) = bits.first_chunk().and_then(parse_signal).unwrap_or((0, 0));
            (self.state.rate, self.state.length) = (rate as u8, (length as u16).into());
            record.copy_from_slice(self.state.as_bytes());
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.field().unwrap_or_default());
    }

    fn verdict(&self) -> Verdict {
        (self.field()).map_or(Verdict::GiveUp, |field| Verdict::Return {
            choice: self.state.rate.into(),
            firings: field.symbols.into(),
        })
    }
}

/// See [`names::CLASSIFY`].
pub const CLASSIFY: AtomType = AtomType {
    name: names::CLASSIFY,
    build: timed::<Classifying>,
};

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Classifying {
    strengths: [u16; TONES.len()],
    symbols: u16,
    kind: u16,
}

impl Classifying {
    fn rates() -> Rates {
        (Rates::default().takes(2 * DATA, Format::Complex16))
            .reads::<Channel>()
            .costs(16 * DATA)
    }

    fn enter(&mut self, scope: &Scope) {
        self.strengths = scope.get::<Channel>().0.strengths;
        self.symbols = scope.get::<Field>().symbols;
    }

    fn classify(&mut self, pair: &[[Word; DATA]; 2]) -> u8 {
        let kind = match (pair.each_ref()).map(|x| is_quadrature(x, &self.strengths)) {
            [true, true] => Kind::Ht,
            [false, true] => Kind::Vht,
            [_, false] => Kind::Legacy,
        };
        self.kind = kind as u16;
        kind as u8
    }
}

impl Atom for Timed<Classifying> {
    remembers_state!();

    fn rates(&self) -> Rates {
        (Classifying::rates().emits(Tag::Kind.size(), Format::Byte))
            .reads::<Field>()
            .decides(2)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state.enter(scope);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (pair, record) in ports.input(0).iter().zip(records(&mut ports, Tag::Kind)) {
            record[0] = self.state.classify(pair);
        }
    }

    fn verdict(&self) -> Verdict {
        let symbols = u32::from(self.state.symbols);
        let (choice, firings) = match self.state.kind == Kind::Legacy as u16 {
            true => (0, symbols),
            false => (1, symbols * u32::from(self.symbol)),
        };
        Verdict::Return { choice, firings }
    }
}

/// See [`newer::rx::SORT`].
pub const SORT: AtomType = AtomType {
    name: newer::rx::SORT,
    build: build::<Classifying>,
};

impl Atom for Bits<Classifying> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Classifying::rates().writes::<Field>().decides(3)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state.enter(scope);
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        (ports.input(0).last()).inspect(|pair| _ = self.state.classify(pair));
    }

    fn leave(&mut self, scope: &mut Scope) {
        if self.state.kind != Kind::Legacy as u16 {
            let bits = signal::BITS as u16;
            scope.set(&Field {
                bits,
                ..scope.get()
            });
        }
    }

    fn verdict(&self) -> Verdict {
        Verdict::Return {
            choice: self.state.kind.into(),
            firings: self.state.symbols.into(),
        }
    }
}

/// See [`names::DESCRAMBLE`].
pub const DESCRAMBLE: AtomType = AtomType {
    name: names::DESCRAMBLE,
    build: build::<Descrambler>,
};

impl Atom for Bits<Descrambler> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(8 * BLOCK, Format::Byte)
            .emits(BLOCK, Format::Byte)
            .forgets()
            .costs(12 * BLOCK)
    }

    fn enter(&mut self, _: &Scope) {
        self.state = Descrambler::default();
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (bits, bytes) in ports.input(0).iter().zip(ports.output(0)) {
            self.state.run(bits, bytes);
        }
    }
}

/// See [`names::CHECK_FCS`].
pub const CHECK_FCS: AtomType = AtomType {
    name: names::CHECK_FCS,
    build: build::<Checker>,
};

impl Atom for Bits<Checker> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(BLOCK, Format::Byte)
            .emits(Tag::Data.size(), Format::Byte)
            .writes::<Field>()
            .forgets()
            .costs(8 * BLOCK)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = Checker::new(scope.get::<Field>().length);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (bytes, record) in ports.input(0).iter().zip(records(&mut ports, Tag::Data)) {
            self.state.run(bytes);
            record.copy_from_slice(bytes);
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&Field {
            is_good: self.state.is_good().into(),
            ..scope.get()
        });
    }
}

/// See [`names::REPORT`].
pub const REPORT: AtomType = AtomType {
    name: names::REPORT,
    build: timed::<End>,
};

/// The rates of an atom that emits an [`End`].
pub(super) fn reporting() -> Rates {
    Rates::default()
        .takes(0, Format::Complex16)
        .emits(Tag::End.size(), Format::Byte)
        .reads::<Preamble>()
        .reads::<Channel>()
        .reads::<Tracking>()
        .reads::<Field>()
        .forgets()
        .costs(200)
}

impl Atom for Timed<End> {
    remembers_state!();

    fn rates(&self) -> Rates {
        reporting()
    }

    fn enter(&mut self, scope: &Scope) {
        let (Channel(channel), Tracking(tracking)) = (scope.get(), scope.get());
        let step = scope.get::<Preamble>().offsets.step;
        let (field, mut rest) = (scope.get::<Field>(), tracking.carrier());
        if usize::from(self.symbol) != SYMBOL {
            // The phase grew over another time than the standard's symbols take.
            let span = |symbol| (i64::from(field.symbols) + 1) * symbol + SIZE as i64 / 2;
            rest = (i64::from(rest) * span(SYMBOL as i64) / span(self.symbol.into())) as i32;
        }
        self.state = End {
            fcs_ok: u8::from(field.is_good == 1),
            carrier: step.wrapping_add(rest).into(),
            signal: channel.signal.into(),
            noise: tracking.noise(&channel).into(),
        };
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        records(&mut ports, Tag::End)
            .for_each(|record| record.copy_from_slice(self.state.as_bytes()));
    }
}
