//! The trellis in plain Rust, for any code. It defines what the others compute.

use super::{COST, Code, Metrics, Origins, STATES, UNIT, rounds};

pub(super) struct Kernel {
    /// [`Code::output`] of each register.
    outputs: [u8; 2 * STATES],
}

impl Kernel {
    pub(super) fn new(code: &Code) -> Self {
        let outputs = core::array::from_fn(|register| code.output(register));
        Self { outputs }
    }

    #[inline(never)]
    pub(super) fn run<const STRIDE: usize>(
        &self,
        soft: &[i8],
        steps: usize,
        metrics: &mut Metrics,
        origins: &mut [Origins],
    ) {
        let mut costs = [0; 16];
        for (round, origins) in rounds::<STRIDE>(soft, steps).zip(origins) {
            for soft in round {
                branch_costs(soft, &mut costs);
                self.step(&costs, metrics);
            }
            let base = metrics[0] & COST;
            for (state, (metric, origin)) in (0..).zip(metrics.iter_mut().zip(&mut origins.0)) {
                *origin = *metric as u8;
                *metric = (*metric & COST) - base + state;
            }
        }
    }

    #[inline(never)]
    fn step(&self, costs: &[i16; 16], metrics: &mut Metrics) {
        let old = *metrics;
        let via =
            |register: usize| old[register / 2] + costs[usize::from(self.outputs[register] % 16)];
        for (state, metric) in metrics.iter_mut().enumerate() {
            *metric = via(state).min(via(state + STATES));
        }
    }
}

/// Fills `costs`, for each value of a step's coded bits, from its `soft` values.
#[inline(always)]
fn branch_costs<const STRIDE: usize>(soft: &[i8; STRIDE], costs: &mut [i16; 16]) {
    costs[0] = soft.iter().map(|value| i16::from(*value) * UNIT).sum();
    for (bit, value) in soft.iter().enumerate() {
        for lower in 0..1 << bit {
            costs[1 << bit | lower] = costs[lower] - 2 * UNIT * i16::from(*value);
        }
    }
}
