//! The rules that read a request's header, and that choose its rate.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Value, Verdict};
use sidecore_ipc::atoms::wifi::tx::{self as layout, Header, MARK, SERVICE_BYTES, TAIL_BYTES};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::wifi::standard::{MAX_LENGTH, MODES};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{parse, restore};

/// See [`layout::REQUEST`].
pub const REQUEST: AtomType = AtomType {
    name: layout::REQUEST,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Read(Request::new_zeroed())) as _),
};

/// See [`layout::RATE`].
pub const RATE: AtomType = AtomType {
    name: layout::RATE,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Rate(Request::new_zeroed())) as _),
};

/// The header of the frame that is being sent. Its gap counts down.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub(super) struct Request(pub(super) Header);

impl Value for Request {
    const NAME: &'static str = "request";
}

/// What is left of a header after its first byte.
pub(super) const REST: usize = size_of::<Header>() - 1;

impl Request {
    /// Of the rule that has read it.
    pub(super) fn verdict(&self) -> Verdict {
        let header = self.0;
        let valid = header.mark == MARK
            && usize::from(header.rate) < MODES.len()
            && (1..=127).contains(&header.seed)
            && usize::from(header.length) <= MAX_LENGTH;
        if !valid {
            return Verdict::GiveUp;
        }
        Verdict::Return {
            choice: u32::from(header.length > 0),
            firings: REST as u32,
        }
    }
}

/// The rates of a rule that reads a header, but for its choices.
pub(super) fn reading() -> Rates {
    Rates::default()
        .takes(1, Format::Byte)
        .peeks(0, REST)
        .writes::<Request>()
        .costs(100)
}

struct Read(Request);

impl Atom for Read {
    fn rates(&self) -> Rates {
        reading().decides(2)
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        if let Ok((_, request)) = Request::read_from_suffix(ports.input(0)) {
            self.0 = request;
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.0);
    }

    fn verdict(&self) -> Verdict {
        self.0.verdict()
    }

    fn state(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.0, state)
    }
}

struct Rate(Request);

impl Atom for Rate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .reads::<Request>()
            .decides(MODES.len())
    }

    fn enter(&mut self, scope: &Scope) {
        self.0 = scope.get();
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}

    fn verdict(&self) -> Verdict {
        let Header { rate, length, .. } = self.0.0;
        Verdict::Return {
            choice: u32::from(rate) % MODES.len() as u32,
            firings: u32::from(length) + (SERVICE_BYTES + TAIL_BYTES) as u32,
        }
    }

    fn state(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.0, state)
    }
}
