//! Automatic gain control. Its state is its gain.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::agc as atom;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::agc::{self, Real};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// See [`atom::AGC`].
pub const AGC: AtomType = AtomType {
    name: atom::AGC,
    build,
};

#[derive(Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct State {
    mantissa: i64,
    exponent: i32,
    epoch: u32,
}

struct Agc {
    kernel: agc::Agc,
    format: Format,
    state: State,
    /// Whether the gain came from a state, and so is at that state's scales.
    inherited: bool,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = atom::Agc::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let Some(format @ (Format::Real32 | Format::Complex32)) = Format::from_code(fixed.format)
    else {
        return Err(Refusal::Parameters);
    };
    let real = |real: atom::Real| Real::new(real.mantissa.into(), real.exponent);
    let design = agc::Design {
        rate: real(fixed.rate),
        increment: real(fixed.increment),
        gain: real(fixed.gain),
        limit: real(fixed.limit),
        complex: format == Format::Complex32,
    };
    let mut agc = Agc {
        kernel: agc::Agc::new(isa, design).map_err(crate::refusal)?,
        format,
        state: State {
            epoch: fixed.epoch,
            ..State::default()
        },
        inherited: false,
    };
    agc.note_gain();
    Ok(Box::new(agc))
}

impl Agc {
    fn note_gain(&mut self) {
        let Real { mantissa, exponent } = self.kernel.gain();
        (self.state.mantissa, self.state.exponent) = (mantissa, exponent);
    }

    fn set_gain(&mut self, mantissa: i64, exponent: i32) {
        self.kernel.set_gain(Real::new(mantissa, exponent));
        self.note_gain();
    }
}

impl Atom for Agc {
    fn rates(&self) -> Rates {
        (Rates::default().takes(1, self.format).emits(1, self.format))
            .costs(64 * self.format.components())
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        stats.clipped += self.kernel.run(ports.input(0), ports.output(0));
        self.note_gain();
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let state = State::read_from_bytes(state).or(Err(Refusal::State))?;
        self.inherited = state.epoch == self.state.epoch;
        if self.inherited {
            self.set_gain(state.mantissa, state.exponent);
        }
        Ok(())
    }

    fn rescale(&mut self, input: i32, output: i32) {
        if self.inherited {
            let exponent = self
                .state
                .exponent
                .saturating_add(output)
                .saturating_sub(input);
            self.set_gain(self.state.mantissa, exponent);
        }
    }
}
