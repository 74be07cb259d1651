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
struct Synchronising {
    position: u64,
    preamble: Preamble,
    /// The sum of the changes of scale.
    exponent: i32,
    /// The samples up to the end of training, or 0 if there is none.
    remaining: u32,
}

impl Atom for Synchronise {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Complex16)
            .peeks(BACK, SPAN - BACK)
            .emits(Tag::Detection.size(), Format::Byte)
            .writes::<Preamble>()
            .decides(1)
            .costs(80_000)
    }

    fn enter(&mut self, scope: &Scope) {
        (self.state.position, self.state.remaining) = (scope.position(), 0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (state, mut detection) = (&mut self.state, Detection::default());
        let samples = ports.input(0).first_chunk();
        match samples.map_or(Finding::Nothing, |samples| synchronise(self.isa, samples)) {
            Finding::Nothing => {}
            Finding::Mirrored => detection.mirrored = 1,
            Finding::Preamble(place, offsets) => {
                let before = (BACK - place) as u64;
                (detection.found, detection.start) =
                    (1, state.position.saturating_sub(before).into());
                state.preamble = Preamble {
                    start: state.position.wrapping_sub(before) as u32,
                    exponent: state.exponent,
                    offsets,
                };
                state.remaining = PREAMBLE as u32 - before as u32 - self.early;
            }
        }
        records(&mut ports, Tag::Detection)
            .for_each(|record| record.copy_from_slice(detection.as_bytes()));
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state.preamble);
    }

    fn verdict(&self) -> Verdict {
        match self.state.remaining {
            0 => Verdict::GiveUp,
            firings => Verdict::Return { choice: 0, firings },
        }
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.exponent = self.state.exponent.wrapping_add(input);
    }
}
