//! Symbol timing recovery.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::detector::Detector;
use super::{Constellation, SymbolClock, TedType};
use crate::filter::backlog::Backlog;
use crate::filter::bank::{Bank, MMSE_STEPS};
use crate::filter::convolver::check_taps;
use crate::filter::polyphase::reduced;
use crate::math::signature::Signature;
use crate::{Block, Context, Error, Handle, Io, Item, Output, Pmt, Result, Sample, Status, Tag};

/// How a [`SymbolSync`] finds values between samples.
#[derive(Clone, Debug, PartialEq)]
pub enum Interpolator {
    /// Eight taps, at so many fractions of a sample: raised to a power of two, up to 128.
    Mmse(usize),
    /// So many arms of this matched filter, which is designed at that multiple of the rate.
    Matched(usize, Vec<f32>),
}

/// The arguments of [`symbol_sync_cc`].
#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    /// What measures the error.
    pub detector: TedType,
    /// The nominal samples per symbol.
    pub sps: f64,
    /// The loop's natural frequency, in radians per symbol.
    pub loop_bw: f64,
    /// 1 is critical.
    pub damping_factor: f64,
    /// The slope of the detector's output, at no error.
    pub ted_gain: f64,
    /// How far the mean samples per symbol may stray from `sps`.
    pub max_deviation: f64,
    /// The outputs for each symbol.
    pub osps: usize,
    /// The symbols, for a detector that uses decisions.
    pub slicer: Option<Constellation>,
    /// What finds values between samples.
    pub interpolator: Interpolator,
}

impl Timing {
    /// With GNU Radio's defaults for the rest.
    pub fn new(detector: TedType, sps: f64, loop_bw: f64) -> Self {
        Self {
            detector,
            sps,
            loop_bw,
            damping_factor: 1.0,
            ted_gain: 1.0,
            max_deviation: 1.5,
            osps: 1,
            slicer: None,
            interpolator: Interpolator::Mmse(MMSE_STEPS),
        }
    }
}

/// Samples a stream at its symbols.
///
/// A symbol is divided into even *ticks*: as few as give both the detector and the output theirs.
pub struct SymbolSync {
    signature: Signature,
    clock: SymbolClock,
    detector: Detector,
    values: Bank,
    slopes: Option<Bank>,
    osps: usize,
    ticks: usize,
    run: Run,
}

/// What starts afresh with each run.
struct Run {
    backlog: Backlog,
    /// The next tick's number in its symbol, and its fraction of a sample past the cursor.
    tick: usize,
    mu: f32,
    error: f32,
    /// Whether a symbol's last output was the last tick's.
    between_symbols: bool,
    /// Tags that have no output yet, and timing estimates that lie ahead.
    tags: VecDeque<Tag>,
    estimates: VecDeque<Estimate>,
    /// The inputs whose tags have been gathered.
    seen: u64,
}

/// A symbol lies `fraction` after the sample at `offset`.
#[derive(Clone, Copy)]
struct Estimate {
    offset: u64,
    fraction: f32,
    period: Option<f32>,
}

/// Gives `osps` complex samples for each symbol, the first at its centre.
///
/// The optional outputs are the error, the symbol's period and the mean period. A tag `time_est`
/// (a fraction of a sample) or `clock_est` (a tuple of that and a period) resets the timing.
pub fn symbol_sync_cc(timing: Timing) -> Result<Handle<SymbolSync>> {
    SymbolSync::make(
        Signature::new::<Complex32, Complex32>("symbol_sync_cc"),
        timing,
    )
}

/// As [`symbol_sync_cc`], for real samples.
pub fn symbol_sync_ff(timing: Timing) -> Result<Handle<SymbolSync>> {
    SymbolSync::make(Signature::new::<f32, f32>("symbol_sync_ff"), timing)
}

impl Interpolator {
    /// The bank for values, or for slopes.
    fn bank(&self, signature: Signature, slope: bool) -> Result<Bank> {
        let (Self::Mmse(arms) | Self::Matched(arms, _)) = *self;
        signature.within("n_filters", arms, 2..=1 << 16)?;
        let Self::Matched(_, taps) = self else {
            let steps = arms.next_power_of_two().min(MMSE_STEPS);
            return Ok(Bank::mmse(steps, slope, signature.width()));
        };
        let expected = format_args!("a matched filter of at least n_filters taps, {arms}");
        signature.require(
            "the number of taps",
            taps.len(),
            taps.len() >= arms,
            expected,
        )?;
        check_taps(taps).map_err(Error::of(signature.name))?;
        let mut taps = taps.clone();
        if slope {
            let rises = taps.windows(3).map(|three| three[2] - three[0]);
            taps = [0.0].into_iter().chain(rises).chain([0.0]).collect();
            let scale = arms as f32 / taps.iter().map(|tap| tap.abs()).sum::<f32>();
            let expected = "taps that vary, or another detector";
            signature.require("the taps' slope", 0, scale.is_finite(), expected)?;
            taps.iter_mut().for_each(|tap| *tap *= scale);
        }
        Ok(Bank::polyphase(&taps, arms, arms + 1, signature.width()))
    }
}

impl Estimate {
    fn of(tag: &Tag) -> Option<Self> {
        let (fraction, period) = match (tag.key.text()?, &tag.value) {
            ("time_est", fraction) => (fraction.number()?, None),
            ("clock_est", Pmt::Tuple(pair)) => (pair.first()?.number()?, pair.get(1)?.number()),
            _ => return None,
        };
        (fraction.abs() <= 1.0).then_some(Self {
            offset: tag.offset,
            fraction: fraction as f32,
            period: period.map(|period| period as f32),
        })
    }

    /// The first sample after it.
    fn next_sample(&self) -> u64 {
        self.offset + u64::from(self.fraction >= 0.0)
    }
}

impl Run {
    fn new(width: usize, sps: f32) -> Self {
        Self {
            backlog: Backlog::new(width, 0),
            tick: 0,
            mu: sps.fract(),
            error: 0.0,
            between_symbols: true,
            tags: VecDeque::new(),
            estimates: VecDeque::new(),
            seen: 0,
        }
    }
}

impl SymbolSync {
    fn make(signature: Signature, timing: Timing) -> Result<Handle<Self>> {
        let mut clock = SymbolClock::new(signature, timing.sps, timing.max_deviation)?;
        clock.set_loop_bandwidth(timing.loop_bw)?;
        clock.set_damping_factor(timing.damping_factor)?;
        clock.set_ted_gain(timing.ted_gain)?;
        let (kind, osps) = (
            timing.detector,
            signature.within("osps", timing.osps, 1..=1024)?,
        );
        let good = timing.slicer.is_some() || !kind.needs_slicer();
        let expected = "a slicer with it, such as constellation_bpsk()";
        signature.require("the detector", kind, good, expected)?;
        let bank = |slope| timing.interpolator.bank(signature, slope);
        Ok(Handle::new(Self {
            signature,
            values: bank(false)?,
            slopes: kind.needs_slope().then(|| bank(true)).transpose()?,
            osps,
            ticks: osps * reduced(kind.inputs(), osps).0,
            run: Run::new(signature.width(), clock.nominal),
            clock,
            detector: Detector {
                kind,
                slicer: timing.slicer.filter(|_| kind.needs_slicer()),
                complex: signature.width() == 2,
                history: Default::default(),
            },
        }))
    }

    /// The loop, whose gains may change between two symbols.
    pub fn clock(&mut self) -> &mut SymbolClock {
        &mut self.clock
    }

    /// What `bank` gives so many samples after the cursor.
    fn sample(&self, bank: &Bank, after: f32) -> Complex32 {
        let whole = after as usize;
        let arm = bank.nearest(after - whole as f32);
        bank.apply(arm, self.run.backlog.window(whole))
    }

    /// Samples one tick, and moves to the next.
    fn tick(&mut self, outputs: &mut [Output<'_>]) {
        let (tick, mu) = (self.run.tick, self.run.mu);
        let value = self.sample(&self.values, mu);
        if tick.is_multiple_of(self.ticks / self.detector.kind.inputs()) {
            self.detector.push(value);
        }
        if tick == 0 {
            let further = match (&self.slopes, self.detector.kind) {
                (Some(slopes), _) => self.sample(slopes, mu),
                (_, TedType::EarlyLate) => self.sample(&self.values, mu + self.clock.period / 2.0),
                _ => Complex32::ZERO,
            };
            self.run.error = self.detector.error(further);
            self.clock.steer(self.run.error);
        }
        let mut next = mu + self.clock.period / self.ticks as f32;
        let mut spacing = self.clock.period / self.osps as f32;

        // Offsets count from the middle of the interpolator's window.
        let here = self.run.backlog.position() + self.values.taps().div_ceil(2) as u64;
        if let Some(estimate) = self.take_estimate(here + 1, next as u64) {
            // As in GNU Radio, the jump is off by the change in the fraction of a sample.
            spacing = (estimate.offset - here + 1) as f32 + estimate.fraction - next.fract();
            next = mu + spacing;
            self.clock.period = spacing;
            (self.clock).set_average(estimate.period.unwrap_or(self.clock.nominal));
            self.detector.history = Default::default();
            (self.run.tick, self.run.error) = (self.ticks - 1, 0.0);
        }

        let run = &mut self.run;
        run.between_symbols = false;
        if run.tick.is_multiple_of(self.ticks / self.osps) {
            let reach = || here + (mu + spacing / 2.0).round() as u64;
            while let Some(tag) = run.tags.pop_front_if(|tag| tag.offset <= reach()) {
                for output in &mut *outputs {
                    output.add_tag(tag.at(output.position()));
                }
            }
            run.backlog.emit(value, &mut outputs[0]);
            let traces = [run.error, self.clock.period, self.clock.average];
            for (probe, value) in outputs[1..].iter_mut().zip(traces) {
                probe.slice()[0] = value;
                probe.produce::<f32>(1);
            }
            run.between_symbols = run.tick + self.ticks / self.osps == self.ticks;
        }
        run.tick = if run.tick + 1 == self.ticks {
            0
        } else {
            run.tick + 1
        };
        let whole = next as usize;
        run.mu = next - whole as f32;
        run.backlog.advance(whole);
    }

    /// The first estimate within `span` samples from `start`. Earlier ones are dropped.
    fn take_estimate(&mut self, start: u64, span: u64) -> Option<Estimate> {
        let estimates = &mut self.run.estimates;
        let passed = |estimate: &mut Estimate| estimate.next_sample() <= start;
        while estimates.pop_front_if(passed).is_some() {}
        estimates.pop_front_if(|estimate| estimate.next_sample() <= start + span)
    }
}

impl Block for SymbolSync {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (Vec::new(), vec![f32::ITEM; 3])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        let nominal = self.clock.nominal;
        self.run = Run::new(self.signature.width(), nominal);
        (self.clock.average, self.clock.period) = (nominal, nominal);
        self.detector.history = Default::default();
        Ok(())
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, size) = (&mut io.inputs[0], self.signature.input.size());
        for tag in input
            .tags()
            .iter()
            .filter(|tag| tag.offset >= self.run.seen)
        {
            self.run.estimates.extend(Estimate::of(tag));
            self.run.tags.push_back(tag.clone());
        }
        self.run.seen = input.position() + (input.slice::<u8>().len() / size) as u64;

        // A symbol starts only with this much in hand, which gives GNU Radio's length.
        let reserve = (self.osps + 2) as f32 * self.clock.longest / self.osps as f32;
        let reserve = reserve.ceil() as usize;
        while (io.outputs.iter_mut()).all(|output| !output.slice::<u8>().is_empty()) {
            let ahead = (self.run.mu + self.clock.period / 2.0) as usize;
            let ahead = ahead.max(if self.run.between_symbols { reserve } else { 0 });
            if !self.run.backlog.reaches(ahead + self.values.taps(), input) {
                return Ok(Status::done_if(input.is_spent()));
            }
            self.tick(&mut io.outputs);
        }
        Ok(Status::Open)
    }
}
