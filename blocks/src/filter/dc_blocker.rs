//! The linear-phase DC blocker: the input, delayed, less two or four moving averages in a row.

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status};

/// The longest average.
const MAX_LENGTH: usize = 1 << 20;

/// The most averages, times the most floats in a sample.
const MAX_SUMS: usize = 8;

/// A notch at 0 Hz, computed in `f64`.
pub struct DcBlocker {
    signature: Signature,
    length: usize,
    averages: usize,
    /// A ring of `length` slots, each with one input of every sum.
    terms: Vec<f64>,
    slot: usize,
    /// Each sum of the last `length` terms.
    sums: [f64; MAX_SUMS],
    /// Each sum of the terms before `slot`. These replace `sums` whenever the ring comes round,
    /// so that neither rounding nor a NaN outlives its term for long.
    fresh: [f64; MAX_SUMS],
    /// A ring of the newest sample and the `group_delay` before it.
    delayed: Vec<f32>,
    newest: usize,
}

/// Removes DC from complex samples. A greater `length` narrows the notch. The `long_form` has a
/// flatter pass band and twice the delay.
pub fn dc_blocker_cc(length: usize, long_form: bool) -> Result<Handle<DcBlocker>> {
    DcBlocker::make::<Complex32>("dc_blocker_cc", length, long_form)
}

/// As [`dc_blocker_cc`], for real samples.
pub fn dc_blocker_ff(length: usize, long_form: bool) -> Result<Handle<DcBlocker>> {
    DcBlocker::make::<f32>("dc_blocker_ff", length, long_form)
}

impl DcBlocker {
    fn make<S: Sample>(name: &'static str, length: usize, long_form: bool) -> Result<Handle<Self>> {
        let signature = Signature::new::<S, S>(name);
        let good = (1..=MAX_LENGTH).contains(&length);
        signature.require(
            "the length D",
            length,
            good,
            format_args!("a value from 1 to {MAX_LENGTH}"),
        )?;
        let (averages, width) = (if long_form { 4 } else { 2 }, signature.width());
        let mut block = Self {
            signature,
            length,
            averages,
            terms: vec![0.0; length * averages * width],
            slot: 0,
            sums: [0.0; MAX_SUMS],
            fresh: [0.0; MAX_SUMS],
            delayed: Vec::new(),
            newest: 0,
        };
        block.delayed = vec![0.0; (block.group_delay() + 1) * width];
        Ok(Handle::new(block))
    }

    /// The delay in samples: `length` − 1, or twice that in the long form.
    pub fn group_delay(&self) -> usize {
        (self.length - 1) * self.averages / 2
    }

    /// Filters samples of `WIDTH` floats. `SUMS` is that times the number of averages.
    fn run<const WIDTH: usize, const SUMS: usize>(&mut self, input: &[f32], output: &mut [f32]) {
        let scale = (self.length as f64).powi(-(self.averages as i32));
        let terms = self.terms.as_chunks_mut::<SUMS>().0;
        let delayed = self.delayed.as_chunks_mut::<WIDTH>().0;
        let (mut sums, mut fresh) = (self.sums, self.fresh);
        let (mut slot, mut newest) = (self.slot, self.newest);
        let results = output.as_chunks_mut::<WIDTH>().0;
        for (sample, result) in input.as_chunks::<WIDTH>().0.iter().zip(results) {
            let mut carried = sample.map(f64::from);
            for (index, oldest) in terms[slot].iter_mut().enumerate() {
                let term = &mut carried[index % WIDTH];
                sums[index] += *term - *oldest;
                fresh[index] += *term;
                (*oldest, *term) = (*term, sums[index]);
            }
            slot += 1;
            if slot == terms.len() {
                (slot, sums, fresh) = (0, fresh, [0.0; MAX_SUMS]);
            }
            delayed[newest] = *sample;
            newest = if newest + 1 == delayed.len() {
                0
            } else {
                newest + 1
            };
            let late = delayed[newest];
            *result =
                std::array::from_fn(|lane| (f64::from(late[lane]) - carried[lane] * scale) as f32);
        }
        (self.sums, self.fresh) = (sums, fresh);
        (self.slot, self.newest) = (slot, newest);
    }
}

impl Block for DcBlocker {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.terms.fill(0.0);
        self.delayed.fill(0.0);
        (self.sums, self.fresh, self.slot) = ([0.0; MAX_SUMS], [0.0; MAX_SUMS], 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let run = match (self.signature.width(), self.averages) {
            (1, 2) => Self::run::<1, 2>,
            (1, _) => Self::run::<1, 4>,
            (_, 2) => Self::run::<2, 4>,
            _ => Self::run::<2, 8>,
        };
        self.signature
            .map(io, |input, output| run(self, input, output))
    }
}
