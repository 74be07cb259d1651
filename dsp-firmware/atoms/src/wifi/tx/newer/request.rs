//! The rules that read a header of either kind, and that lead through a newer frame's fields.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer::tx::{self as layout, DATA, LONG, SIGNAL_B};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::wifi::newer::Mode;
use zerocopy::{FromBytes, FromZeros, transmute};

use super::Sending;
use crate::wifi::air::Air;
use crate::wifi::remembers_state;
use crate::wifi::tx::request::{REST, Request, reading};

/// See [`layout::REQUEST`].
pub const REQUEST_NEWER: AtomType = AtomType {
    name: layout::REQUEST,
    build: |parameters, _| {
        let (air, state) = (Air::parse(parameters)?, Request::new_zeroed());
        Ok(Box::new(Read { air, state }))
    },
};

struct Read {
    air: Air,
    /// The header's bytes, of whichever kind.
    state: Request,
}

impl Read {
    /// If the header is a valid newer one: its frame, and the request for that frame's L-SIG.
    fn newer(&self) -> Option<(Sending, Request)> {
        let header: layout::Header = transmute!(self.state.0);
        let sending = Sending {
            mode: header.mode.into(),
            length: header.length,
        };
        let (frame, mut legacy) = (sending.frame()?, self.state.0);
        (legacy.rate, legacy.seed) = (0, header.seed);
        legacy.length = frame.mode.legacy_length(frame.length) as u16;
        let is_valid = header.mark == layout::MARK
            && frame.mode.width() == self.air.width
            && self.air.holds(frame.mode)
            && (1..=127).contains(&header.seed);
        is_valid.then_some((sending, Request(legacy)))
    }
}

impl Atom for Read {
    remembers_state!();

    fn rates(&self) -> Rates {
        reading().writes::<Sending>().decides(3)
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        if let Ok((_, request)) = Request::read_from_suffix(ports.input(0)) {
            self.state = request;
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        let plain = (Sending::new_zeroed(), Request(self.state.0));
        let (sending, mut request) = self.newer().unwrap_or(plain);
        let antennas = self.air.antennas as u32;
        request.0.gap = request.0.gap.min(u32::MAX / antennas) * antennas;
        scope.set(&sending);
        scope.set(&request);
    }

    fn verdict(&self) -> Verdict {
        let (choice, firings) = (2, REST as u32);
        (self.newer()).map_or(self.state.verdict(), |_| Verdict::Return {
            choice,
            firings,
        })
    }
}

/// See [`layout::NEXT`].
pub const NEXT: AtomType = AtomType {
    name: layout::NEXT,
    build: |parameters, _| {
        let (air, field) = Air::and(parameters, |field| [LONG, SIGNAL_B, DATA].contains(&field))?;
        let state = Sending::new_zeroed();
        Ok(Box::new(Next { air, field, state }))
    },
};

struct Next {
    air: Air,
    field: u32,
    state: Sending,
}

impl Next {
    fn shapes(&self) -> impl Iterator<Item = Mode> {
        Mode::shapes(self.air.width..=self.air.width, self.air.antennas)
    }

    fn next(&self) -> Option<(usize, usize)> {
        let frame = self.state.frame()?;
        Some(match self.field {
            LONG => (0, frame.mode.streams()),
            SIGNAL_B => (0, frame.mode.is_vht().into()),
            _ => (
                self.shapes().position(|it| it == frame.mode.shape())?,
                frame.mode.body(frame.length),
            ),
        })
    }
}

impl Atom for Next {
    remembers_state!();

    fn rates(&self) -> Rates {
        let choices = if self.field == DATA {
            self.shapes().count()
        } else {
            1
        };
        (Rates::default().takes(0, Format::Byte).reads::<Sending>()).decides(choices)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = scope.get();
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}

    fn verdict(&self) -> Verdict {
        (self.next()).map_or(Verdict::GiveUp, |(choice, firings)| Verdict::Return {
            choice: choice as u32,
            firings: firings as u32,
        })
    }
}
