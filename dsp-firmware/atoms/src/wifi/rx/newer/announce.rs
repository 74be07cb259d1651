//! The atoms from a newer frame's own signal field up to its training.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer::rx::{self as names, ANNOUNCEMENT, Announcement};
use sidecore_ipc::atoms::wifi::rx::End;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::fec::MAX_HOP;
use sidecore_kernels::wifi::newer::ANNOUNCED;
use sidecore_kernels::wifi::newer::signal::{Announced, BITS, Reach};
use sidecore_kernels::wifi::rx::retime::{BLOCKS, retime};
use sidecore_kernels::wifi::standard::{PREFIX, SIZE, SYMBOL};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::Frame;
use super::report::{EARLY, end};
use crate::wifi::air::Air;
use crate::wifi::rx::{Channel, Field, Preamble, Tracking, remembers_state};

/// See [`names::PARSE_HT`].
pub const PARSE_HT: AtomType = AtomType {
    name: names::PARSE_HT,
    build: |parameters, _| build_parse(parameters, false),
};

/// See [`names::PARSE_VHT`].
pub const PARSE_VHT: AtomType = AtomType {
    name: names::PARSE_VHT,
    build: |parameters, _| build_parse(parameters, true),
};

struct Parse {
    is_vht: bool,
    reach: Reach,
    state: Parsing,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Parsing {
    frame: Frame,
    /// As L-SIG claims.
    symbols: u16,
    /// Whether the PSDU ends with an FCS of its own.
    is_plain: u8,
    so_far: End,
}

fn build_parse(parameters: &[u8], is_vht: bool) -> Result<Box<dyn Atom>, Refusal> {
    let (air, length) = Air::and(parameters, |_| true)?;
    let reach = Reach {
        width: air.width,
        streams: air.antennas,
        length: length as usize,
    };
    let state = Parsing::new_zeroed();
    Ok(Box::new(Parse {
        is_vht,
        reach,
        state,
    }))
}

impl Atom for Parse {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(MAX_HOP, Format::Byte)
            .emits(1 + size_of::<Announcement>(), Format::Byte)
            .reads::<Preamble>()
            .reads::<Channel>()
            .reads::<Tracking>()
            .writes::<Field>()
            .writes::<Frame>()
            .costs(1_000)
    }

    fn enter(&mut self, scope: &Scope) {
        (self.state.symbols, self.state.so_far) = (scope.get::<Field>().symbols, end(scope));
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let records = ports
            .output::<u8>(0)
            .chunks_exact_mut(1 + size_of::<Announcement>());
        for (bits, record) in ports.input::<[u8; MAX_HOP]>(0).iter().zip(records) {
            let field =
                (bits[..BITS].iter()).rfold(0, |field, bit| field << 1 | u64::from(bit & 1));
            let (state, mut frame) = (&mut self.state, Frame::new_zeroed());
            frame.rest = u32::from(state.symbols.saturating_sub(2)) * SYMBOL as u32;
            let mut said = Announcement {
                is_vht: self.is_vht.into(),
                steps: (ANNOUNCED as u32 + frame.rest).into(),
                so_far: state.so_far,
                ..Announcement::default()
            };
            match Announced::read(self.is_vht, field, state.symbols.into(), self.reach) {
                Err(flaw) => said.flaw = flaw as u8,
                Ok(it) => {
                    (frame.code, frame.length) = (it.mode.code(), it.length as u32);
                    frame.soundings = it.soundings as u8;
                    (said.mode, said.length) = (frame.code, frame.length.into());
                    said.is_aggregate = it.is_aggregate.into();
                    said.steps = ((it.mode.steps(it.length) + it.soundings * SYMBOL) as u32).into();
                }
            }
            (state.frame, state.is_plain) = (frame, u8::from(said.is_aggregate == 0));
            record[0] = ANNOUNCEMENT;
            record[1..].copy_from_slice(said.as_bytes());
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state.frame);
        scope.set(&Field {
            length: self.state.frame.length as u16 * u16::from(self.state.is_plain != 0),
            ..Field::default()
        });
    }
}

/// See [`names::RETIME`].
pub const RETIME: AtomType = AtomType {
    name: names::RETIME,
    build: |parameters, _| {
        let (branches, state) = (Air::parse(parameters)?.branches(), Frame::new_zeroed());
        Ok(Box::new(Retime { branches, state }))
    },
};

struct Retime {
    branches: usize,
    state: Frame,
}

impl Atom for Retime {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(BLOCKS * SIZE * self.branches, Format::Complex16)
            .writes::<Frame>()
            .decides(2)
            .costs(1_000 * self.branches)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = scope.get();
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        if let Some(mode) = self.state.mode() {
            let start = retime(ports.input(0), self.branches, mode.short_gi());
            self.state.early = EARLY + PREFIX as i16 - start as i16;
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state);
    }

    fn verdict(&self) -> Verdict {
        let short = (SYMBOL as i32 + i32::from(EARLY) - i32::from(self.state.early)).max(0);
        let (choice, firings) = match self.state.mode() {
            Some(_) => (0, short as u32),
            None => (1, self.state.rest),
        };
        Verdict::Return { choice, firings }
    }
}

/// See [`names::PASS`].
pub const PASS: AtomType = AtomType {
    name: names::PASS,
    build: |parameters, _| {
        let (branches, state) = (Air::parse(parameters)?.branches(), Frame::new_zeroed());
        Ok(Box::new(Pass { branches, state }))
    },
};

struct Pass {
    branches: usize,
    state: Frame,
}

impl Atom for Pass {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.branches, Format::Complex16)
            .reads::<Frame>()
            .decides(2)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = scope.get();
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}

    fn verdict(&self) -> Verdict {
        (self.state.mode()).map_or(Verdict::GiveUp, |mode| Verdict::Return {
            choice: mode.short_gi().into(),
            firings: mode.training() as u32 + u32::from(self.state.soundings),
        })
    }
}
