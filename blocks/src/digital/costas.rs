//! Carrier recovery for PSK.

use std::f32::consts::{SQRT_2, TAU};
use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status, command};

const SIGNATURE: Signature = Signature::new::<Complex32, Complex32>("costas_loop_cc");

/// A number that can be read and set in a [`CostasLoop`]. Angles are in radians.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Costas {
    /// Per sample. It sets both gains.
    LoopBandwidth,
    /// 1/√2 at first. It sets both gains.
    DampingFactor,
    /// The gain from the error to the phase.
    Alpha,
    /// The gain from the error to the frequency.
    Beta,
    /// Per sample. Setting it also sets where later runs start.
    Frequency,
    /// Within ±2π. Setting it also sets where later runs start.
    Phase,
    /// The lowest frequency: −1 at first.
    MinFreq,
    /// The highest: 1 at first.
    MaxFreq,
}

/// A second-order loop that turns PSK until its points lie still.
pub struct CostasLoop {
    order: usize,
    use_snr: bool,
    noise: f32,
    /// By [`Costas`]: as they are, and as they were last set.
    now: [f32; 8],
    given: [f32; 8],
    error: f32,
}

/// For PSK of `order` 2, 4 or 8, at a magnitude near 1. With `use_snr` decisions are soft, for
/// the noise power in dB that the message input `noise` gives: 0 at first.
///
/// The optional outputs are the frequency, the phase and the error. A tag `phase_est` sets the phase.
pub fn costas_loop_cc(loop_bw: f64, order: usize, use_snr: bool) -> Result<Handle<CostasLoop>> {
    let given = [0.0, FRAC_1_SQRT_2 as f32, 0.0, 0.0, 0.0, 0.0, -1.0, 1.0];
    let mut block = CostasLoop {
        order: SIGNATURE.require("order", order, [2, 4, 8].contains(&order), "2, 4 or 8")?,
        use_snr,
        noise: 1.0,
        now: given,
        given,
        error: 0.0,
    };
    block.set(Costas::LoopBandwidth, loop_bw)?;
    Ok(Handle::new(block))
}

impl CostasLoop {
    /// One of its numbers.
    pub fn get(&self, which: Costas) -> f64 {
        self.now[which as usize].into()
    }

    /// Changes one between two samples.
    pub fn set(&mut self, which: Costas, value: f64) -> Result<()> {
        let value = match which {
            Costas::LoopBandwidth => SIGNATURE.within("loop_bw", value, 0.0..=1e6)?,
            Costas::DampingFactor => SIGNATURE.within("the damping factor", value, 0.0..=1e6)?,
            Costas::Alpha | Costas::Beta => SIGNATURE.within("a gain", value, 0.0..=1.0)?,
            Costas::Phase => SIGNATURE.finite("the phase", value)? % f64::from(TAU),
            _ => SIGNATURE.finite("a frequency", value)?,
        };
        self.store(which, value);
        if matches!(which, Costas::LoopBandwidth | Costas::DampingFactor) {
            let width = self.get(Costas::LoopBandwidth);
            let damped = self.get(Costas::DampingFactor) * width;
            let scale = 4.0 / (1.0 + 2.0 * damped + width * width);
            self.store(Costas::Alpha, scale * damped);
            self.store(Costas::Beta, scale * width * width);
        }
        Ok(())
    }

    fn store(&mut self, which: Costas, value: f64) {
        self.now[which as usize] = value as f32;
        self.given[which as usize] = value as f32;
    }

    /// The last sample's phase error.
    pub fn error(&self) -> f64 {
        self.error.into()
    }

    fn set_noise(&mut self, db: f64) -> Result<()> {
        self.noise = 10_f64.powf(SIGNATURE.within("the noise", db, -300.0..=300.0)? / 10.0) as f32;
        Ok(())
    }

    fn detect(&self, z: Complex32) -> f32 {
        let decide = |part: f32| match (self.use_snr, self.order) {
            (true, _) => soft_sign(z.norm_sqr() / self.noise * part),
            (false, 2) => part,
            _ if part > 0.0 => 1.0,
            _ => -1.0,
        };
        let (ahead, behind) = (decide(z.re) * z.im, decide(z.im) * z.re);
        let error = match self.order {
            2 => ahead,
            4 => ahead - behind,
            _ if z.re.abs() >= z.im.abs() => ahead - behind * (SQRT_2 - 1.0),
            _ => ahead * (SQRT_2 - 1.0) - behind,
        };
        if error.is_nan() {
            0.0
        } else {
            error.clamp(-1.0, 1.0)
        }
    }
}

/// tanh, as coarse as GNU Radio's: 256 steps within ±2, and ±1 beyond.
fn soft_sign(x: f32) -> f32 {
    if x.abs() >= 2.0 {
        return x.signum();
    }
    (f32::from((128.0 + 64.0 * x) as u8) * (4.0 / 255.0) - 2.0).tanh()
}

impl Block for CostasLoop {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (Vec::new(), vec![f32::ITEM; 3])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::port("noise")
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.now, self.error) = (self.given, 0.0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        command::obey(self, io, &[("noise", Self::set_noise)]);
        let (input, (output, probes)) = (&mut io.inputs[0], io.outputs.split_at_mut(1));
        let (samples, room) = (input.slice::<Complex32>(), output[0].slice::<Complex32>());
        let mut traces: Vec<&mut [f32]> = probes.iter_mut().map(|probe| probe.slice()).collect();
        let count =
            (traces.iter()).fold(samples.len().min(room.len()), |n, trace| n.min(trace.len()));
        let estimates = input
            .tags()
            .iter()
            .filter(|tag| tag.key.text() == Some("phase_est"));
        let (mut estimates, start) = (estimates.peekable(), input.position());

        let [_, _, alpha, beta, mut frequency, mut phase, lowest, highest] = self.now;
        for index in 0..count {
            while let Some(tag) = estimates.next_if(|tag| tag.offset <= start + index as u64) {
                let estimate = tag.value.number().map(|number| number as f32);
                phase = estimate.filter(|phase| phase.is_finite()).unwrap_or(phase);
            }
            room[index] = samples[index] * Complex32::cis(-phase);
            self.error = self.detect(room[index]);
            frequency += beta * self.error;
            phase = phase + frequency + alpha * self.error;
            if phase.abs() > TAU {
                phase %= TAU;
            }
            frequency = frequency.max(lowest).min(highest);
            for (trace, value) in traces.iter_mut().zip([frequency, phase, self.error]) {
                trace[index] = value;
            }
        }
        self.now[Costas::Frequency as usize] = frequency;
        self.now[Costas::Phase as usize] = phase;

        input.consume::<Complex32>(count);
        output[0].produce::<Complex32>(count);
        (probes.iter_mut()).for_each(|probe| probe.produce::<f32>(count));
        Ok(Status::done_if(input.is_spent()))
    }
}
