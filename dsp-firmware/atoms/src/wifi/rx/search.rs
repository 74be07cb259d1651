//! The atoms that look for frames.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::rx::{self as names, Detection, Tag};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::detect::{Detector, PERIOD};
use sidecore_kernels::wifi::rx::dsss::{self, Listener};
use sidecore_kernels::wifi::rx::synchronise::{BACK, Finding, SPAN, synchronise};
use sidecore_kernels::wifi::standard::{PREAMBLE, PREFIX};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{Preamble, parse, records, remembers_state};

/// See [`names::DETECT`].
pub const DETECT: AtomType = AtomType {
    name: names::DETECT,
    build: |parameters, isa| {
        parse::<()>(parameters)?;
        let state = Detector::default();
        Ok(Box::new(Detect { isa, state }))
    },
};

struct Detect {
    isa: Isa,
    state: Detector,
}

impl Atom for Detect {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(PERIOD, Format::Complex16)
            .peeks(PERIOD, 0)
            .emits(1, Format::Byte)
            .costs(16 * PERIOD)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.state.run(self.isa, ports.input(0), ports.output(0));
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}

/// See [`names::LISTEN`].
pub const LISTEN: AtomType = AtomType {
    name: names::LISTEN,
    build: |parameters, isa| {
        parse::<()>(parameters)?;
        let state = FromZeros::new_zeroed();
        Ok(Box::new(Listen { isa, state }))
    },
};

struct Listen {
    isa: Isa,
    state: Listening,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Listening {
    listener: Listener,
    has_heard: u32,
}

impl Atom for Listen {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(8 * dsss::BLOCK, Format::Complex16)
            .peeks(dsss::WORD, 0)
            .decides(2)
            .costs(8 * 32 * dsss::BLOCK)
    }

    fn enter(&mut self, _: &Scope) {
        self.state.has_heard = 0;
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        self.state.has_heard |= u32::from(self.state.listener.run(self.isa, ports.input(0)));
    }

    fn verdict(&self) -> Verdict {
        match self.state.has_heard {
            0 => Verdict::Again(1),
            _ => Verdict::Return {
                choice: 1,
                firings: 1,
            },
        }
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.listener.rescale(input);
    }
}

/// See [`names::NOTE_DSSS`].
pub const NOTE_DSSS: AtomType = AtomType {
    name: names::NOTE_DSSS,
    build: |parameters, _| parse(parameters).map(|()| Box::new(NoteDsss) as _),
};

struct NoteDsss;

impl Atom for NoteDsss {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Complex16)
            .emits(Tag::Dsss.size(), Format::Byte)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        ports.output(0).fill(Tag::Dsss as u8);
    }
}

/// See [`names::SYNCHRONISE`].
pub const SYNCHRONISE: AtomType = AtomType {
    name: names::SYNCHRONISE,
    build: |parameters, isa| match parse::<u32>(parameters)? {
        early if early as usize <= 2 * PREFIX => Ok(Box::new(Synchronise {
            isa,
            early,
            state: FromZeros::new_zeroed(),
        })),
        _ => Err(Refusal::Parameters),
    },
};

struct Synchronise {
    isa: Isa,
    early: u32,
    state: Synchronising,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Synchronising {
    position: u64,
    preamble: Preamble,
    /// The sum of the changes of scale.
    exponent: i32,
    /// The samples up to the end of training, or 0 if there is none.
    remaining: u32,
}

impl Synchronising {
    /// For a stream of so many `branches`.
    pub(super) fn rates(branches: usize) -> Rates {
        Rates::default()
            .takes(0, Format::Complex16)
            .peeks(BACK * branches, (SPAN - BACK) * branches)
            .emits(Tag::Detection.size(), Format::Byte)
            .writes::<Preamble>()
            .decides(1)
            .costs(80_000 * branches)
    }

    pub(super) fn begin(&mut self, position: u64) {
        (self.position, self.remaining) = (position, 0);
    }

    /// Emits the record of a `finding`, after which transforms start so many samples `early`.
    pub(super) fn conclude(&mut self, finding: Finding, early: u32, ports: &mut Ports<'_>) {
        let mut detection = Detection::default();
        match finding {
            Finding::Nothing => {}
            Finding::Mirrored => detection.mirrored = 1,
            Finding::Preamble(place, offsets) => {
                let before = (BACK - place) as u64;
                (detection.found, detection.start) =
                    (1, self.position.saturating_sub(before).into());
                self.preamble = Preamble {
                    start: self.position.wrapping_sub(before) as u32,
                    exponent: self.exponent,
                    offsets,
                };
                self.remaining = PREAMBLE as u32 - before as u32 - early;
            }
        }
        records(ports, Tag::Detection)
            .for_each(|record| record.copy_from_slice(detection.as_bytes()));
    }

    pub(super) fn leave(&self, scope: &mut Scope) {
        scope.set(&self.preamble);
    }

    pub(super) fn verdict(&self) -> Verdict {
        match self.remaining {
            0 => Verdict::GiveUp,
            firings => Verdict::Return { choice: 0, firings },
        }
    }

    pub(super) fn rescale(&mut self, bits: i32) {
        self.exponent = self.exponent.wrapping_add(bits);
    }
}

impl Atom for Synchronise {
    remembers_state!();

    fn rates(&self) -> Rates {
        Synchronising::rates(1)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state.begin(scope.position());
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let samples = ports.input(0).first_chunk();
        let finding = samples.map_or(Finding::Nothing, |samples| synchronise(self.isa, samples));
        self.state.conclude(finding, self.early, &mut ports);
    }

    fn leave(&mut self, scope: &mut Scope) {
        self.state.leave(scope);
    }

    fn verdict(&self) -> Verdict {
        self.state.verdict()
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}
