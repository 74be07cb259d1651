//! The source of periodic signals.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::source::{BATCH, Kind, emit};
use crate::math::oscillator::Oscillator;
use crate::math::signature::Signature;
use crate::{Block, Handle, Io, Item, Result, Status, command};

/// The shape of a signal. A complex one's imaginary part is the same, a quarter of a turn later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waveform {
    /// 1.
    Constant,
    /// A sine, if it is real. A complex one is as [`Waveform::Cosine`].
    Sine,
    /// A cosine.
    Cosine,
    /// 0 for half a turn, then 1.
    Square,
    /// From 1 down to 0 and back.
    Triangle,
    /// From 1/2 up to 1, then from 0 up to 1/2.
    Sawtooth,
}

/// What a [`SigSource`] gives: `amplitude` times the waveform, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    /// Samples per second.
    pub sampling_freq: f64,
    /// The shape.
    pub waveform: Waveform,
    /// Turns per second. It may be negative.
    pub frequency: f64,
    /// The waveform's multiplier.
    pub amplitude: f64,
    /// A real source uses the real part.
    pub offset: Complex64,
}

impl Wave {
    /// With no offset.
    pub fn new(sampling_freq: f64, waveform: Waveform, frequency: f64, amplitude: f64) -> Self {
        Self {
            sampling_freq,
            waveform,
            frequency,
            amplitude,
            offset: Complex64::ZERO,
        }
    }
}

/// An endless signal, from an oscillator that does not drift. Each run carries on from the last.
pub struct SigSource {
    signature: Signature,
    kind: Kind,
    wave: Wave,
    oscillator: Oscillator,
}

/// Complex samples of `wave`, from `phase` radians on.
///
/// The message input `cmd` takes a dictionary or a pair with `freq`, `ampl`, `phase` or `offset`.
pub fn sig_source_c(wave: Wave, phase: f64) -> Result<Handle<SigSource>> {
    SigSource::make("sig_source_c", Kind::Complex, wave, phase)
}

/// As [`sig_source_c`], for real samples.
pub fn sig_source_f(wave: Wave, phase: f64) -> Result<Handle<SigSource>> {
    SigSource::make("sig_source_f", Kind::Float, wave, phase)
}

/// As [`sig_source_f`], rounded toward 0 and saturated to `i32`.
pub fn sig_source_i(wave: Wave, phase: f64) -> Result<Handle<SigSource>> {
    SigSource::make("sig_source_i", Kind::Int, wave, phase)
}

/// As [`sig_source_i`], for `i16`.
pub fn sig_source_s(wave: Wave, phase: f64) -> Result<Handle<SigSource>> {
    SigSource::make("sig_source_s", Kind::Short, wave, phase)
}

/// As [`sig_source_i`], for signed bytes.
pub fn sig_source_b(wave: Wave, phase: f64) -> Result<Handle<SigSource>> {
    SigSource::make("sig_source_b", Kind::Byte, wave, phase)
}

impl SigSource {
    fn make(name: &'static str, kind: Kind, wave: Wave, phase: f64) -> Result<Handle<Self>> {
        let mut block = Self {
            signature: Signature::new::<f32, f32>(name),
            kind,
            wave,
            oscillator: Oscillator::new(),
        };
        block.set_wave(wave)?;
        block.set_phase(phase)?;
        Ok(Handle::new(block))
    }

    /// What it gives.
    pub fn wave(&self) -> Wave {
        self.wave
    }

    /// Changes that between two samples, with no jump in phase.
    pub fn set_wave(&mut self, wave: Wave) -> Result<()> {
        let signature = self.signature;
        signature.finite("the amplitude", wave.amplitude)?;
        signature.finite("the offset", wave.offset.re)?;
        signature.finite("the offset", wave.offset.im)?;
        signature.finite("sampling_freq", wave.sampling_freq)?;
        // Companion's constant source has a rate of 0.
        let still = signature.finite("the frequency", wave.frequency)? == 0.0;
        let turns = if still || wave.waveform == Waveform::Constant {
            0.0
        } else {
            wave.frequency / signature.positive("sampling_freq", wave.sampling_freq)?
        };
        self.oscillator.tune(turns);
        self.wave = wave;
        Ok(())
    }

    /// Changes a part of its [`Wave`].
    pub fn change(&mut self, change: impl FnOnce(&mut Wave)) -> Result<()> {
        let mut wave = self.wave;
        change(&mut wave);
        self.set_wave(wave)
    }

    /// Sets the next sample's phase, in radians.
    pub fn set_phase(&mut self, phase: f64) -> Result<()> {
        let phase = self.signature.finite("the phase", phase)?;
        self.oscillator.restart(phase / TAU);
        Ok(())
    }

    /// The next sample's phase, from −π to π.
    pub fn phase(&self) -> f64 {
        self.oscillator.turns() * TAU
    }

    /// The next samples of the waveform.
    fn shape(&mut self, samples: &mut [Complex32]) {
        let height: fn(f32) -> f32 = match self.wave.waveform {
            Waveform::Constant => return samples.fill(Complex32::ONE),
            Waveform::Sine | Waveform::Cosine => {
                self.oscillator.mix(&[1.0; BATCH][..samples.len()], samples);
                if self.wave.waveform == Waveform::Sine && self.kind != Kind::Complex {
                    samples.iter_mut().for_each(|sample| sample.re = sample.im);
                }
                return;
            }
            Waveform::Square => |turns| f32::from(turns < 0.0),
            Waveform::Triangle => |turns| 1.0 - 2.0 * turns.abs(),
            Waveform::Sawtooth => |turns| turns + 0.5,
        };
        let phases = self.oscillator.phases(samples.len());
        for (sample, phase) in samples.iter_mut().zip(phases) {
            // A little is added, so that a sample that is due on an edge is not rounded before it.
            let phase = (phase.wrapping_add(1 << 36) >> 38 << 6) as i32;
            let at = |phase: i32| height(phase as f32 / (1_u64 << 32) as f32);
            *sample = Complex32::new(at(phase), at(phase.wrapping_sub(1 << 30)));
        }
    }
}

impl Block for SigSource {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn sample_rate(&self) -> Option<f64> {
        Some(self.wave.sampling_freq)
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (Vec::new(), vec![self.kind.item()])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::port("cmd")
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let setters: [command::Setter<Self>; 4] = [
            ("freq", |block, to| block.change(|wave| wave.frequency = to)),
            ("ampl", |block, to| block.change(|wave| wave.amplitude = to)),
            ("offset", |block, to| {
                block.change(|wave| wave.offset = to.into())
            }),
            ("phase", Self::set_phase),
        ];
        command::obey(self, io, &setters);
        let (wave, output) = (self.wave, &mut io.outputs[0]);
        let gain = wave.amplitude as f32;
        let offset = Complex32::new(wave.offset.re as f32, wave.offset.im as f32);
        let mut batch = [Complex32::ZERO; BATCH];
        while let count @ 1.. = self.kind.room(output) {
            self.shape(&mut batch[..count]);
            let shape = batch[..count].iter();
            match self.kind {
                Kind::Complex => emit(shape.map(|unit| unit * gain + offset), output),
                Kind::Float => emit(shape.map(|unit| unit.re * gain + offset.re), output),
                kind => {
                    // GNU Radio rounds ramps after adding the offset, and the others before.
                    let ramp = matches!(wave.waveform, Waveform::Triangle | Waveform::Sawtooth);
                    let values = shape.map(|unit| f64::from(unit.re) * wave.amplitude);
                    let values = values.map(|value| if ramp { value } else { value.trunc() });
                    kind.emit_integers(values.map(|value| value + wave.offset.re), output);
                }
            }
        }
        Ok(Status::Open)
    }
}
