//! What a fixed-point block has counted, and what that says about its scale.

use crate::{Backend, Levels, Meter};

/// A peak below this many steps uses at most 8 of the 16 bits.
const FEW_STEPS: f64 = 128.0;

/// No signal is this large, but integers read as floats are.
const IMPLAUSIBLE: f64 = 1e15;

/// No signal is this small, and no scale is large enough for one.
const VANISHING: f32 = 1e-33;

/// What a DSP block has counted in its latest run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Input samples.
    pub samples: u64,
    /// The input's peak, and how many of its samples clipped or were NaN.
    pub input: Levels,
    /// In a chain that has a receiver of bursts: the level of the chain's input.
    pub meter: Option<Meter>,
    /// Output samples that saturated.
    pub clipped_out: u64,
    /// Where the block ran.
    pub backend: Backend,
    /// The instruction set of the firmware's kernels. Empty before the first run.
    pub isa: String,
    /// How often the firmware failed and the CPU took over.
    pub recoveries: u64,
    /// Buffers whose replies came after the chain's deadline, if it has one.
    pub missed_deadlines: u64,
    /// On `qemu`: the instructions that the firmware spent on the block, idle polling left out.
    pub instructions: Option<u64>,
    /// On `remoteproc`: the same, in the core's cycles.
    pub cycles: Option<u64>,
}

impl Stats {
    /// Whether the input's level, or its share of NaN, suggests other data that was read as floats.
    pub fn looks_misread(&self) -> bool {
        f64::from(self.input.peak) > IMPLAUSIBLE
            || self.is_vanishing()
            || self.input.nan > self.samples / 100
    }

    fn is_vanishing(&self) -> bool {
        self.input.peak > 0.0 && self.input.peak < VANISHING
    }

    /// As [`Stats::advice`], for an input whose scale follows it. It suggests no scale.
    pub fn advice_without_scale(&self) -> Option<String> {
        let vanishing = self.is_vanishing().then(|| {
            format!(
                "The input's peak was {}, which is too small to use. Check the input's format.",
                brief(self.input.peak.into())
            )
        });
        // Only NaN and infinity are left to report, so give a scale that suits the peak.
        let mut fitted = self.clone();
        (fitted.input.peak, fitted.clipped_out) = (self.input.peak.max(1.0), 0);
        let rest = fitted.advice(16_384.0 / fitted.input.peak, 1.0);
        (vanishing.into_iter().chain(rest)).reduce(|first, second| format!("{first} {second}"))
    }

    /// What went wrong with the numbers, if anything did, and a better scale.
    ///
    /// `gain` is the most by which an output can exceed the input's peak.
    pub fn advice(&self, scale: f32, gain: f64) -> Option<String> {
        let (peak, scale) = (f64::from(self.input.peak), f64::from(scale));
        // The largest power of two at which a signal of this level cannot clip.
        let holding = |level: f64| (f64::from(i16::MAX) / level).log2().floor().exp2();
        let safe = holding(peak * gain.max(1.0));
        let (total, holds) = (grouped(self.samples), brief(32_768.0 / scale));
        let mut sentences = Vec::new();

        let mut better = None;
        if self.input.clipped > 0 {
            let count = grouped(self.input.clipped);
            sentences.push(format!("{count} of {total} input samples clipped."));
            if peak > IMPLAUSIBLE {
                sentences.push(format!(
                    "The peak was {}: these are probably not floats. Check the input's format.",
                    brief(peak)
                ));
            } else if peak * scale > f64::from(i16::MAX) {
                let shown = brief(peak);
                sentences.push(format!(
                    "The peak was {shown}, and scale {scale} holds only ±{holds}."
                ));
                better = Some(safe);
            } else {
                sentences.push("The input holds infinities.".into());
            }
        } else if self.clipped_out > 0 {
            sentences.push(format!(
                "{} output samples clipped. The input's peak was {}, the filter's gain is up to {}, \
                 and scale {scale} holds only ±{holds}.",
                grouped(self.clipped_out),
                brief(peak),
                brief(gain),
            ));
            better = Some(safe);
        } else if peak > 0.0 && peak * scale < FEW_STEPS && safe > scale {
            let bits = bits_for(peak * scale);
            sentences.push(format!(
                "The input used only {bits} of 16 bits: its peak was {}, and scale {scale} holds ±{holds}.",
                brief(peak),
            ));
            if scale.fract() == 0.0 && (2.0..=31.0).contains(&scale) {
                sentences.push(format!(
                    "The scale is a multiplier, not a number of bits: {scale} bits are 2**{scale}."
                ));
            }
            better = Some(safe);
        } else if peak * gain > 0.0 && peak * gain * scale < FEW_STEPS {
            sentences.push(format!(
                "The output used at most {} of 16 bits, as the filter's gain is at most {}. Input \
                 and output share the scale, so make the taps larger.",
                bits_for(peak * gain * scale),
                brief(gain),
            ));
        }
        if let Some(better) = better {
            let better = better.clamp(2_f64.powi(-99), 2_f64.powi(99));
            sentences.push(if (1.0..1e7).contains(&better) {
                format!("Use scale={better} (2**{}).", better.log2())
            } else {
                format!("Use scale=2**{}.", better.log2())
            });
        }
        if self.input.nan > 0 {
            let count = grouped(self.input.nan);
            sentences.push(format!(
                "{count} of {total} input samples held NaN, which became 0."
            ));
        }
        Some(sentences.join(" ")).filter(|advice| !advice.is_empty())
    }
}

/// The bits, the sign included, that a peak of so many steps fills.
fn bits_for(steps: f64) -> u32 {
    (steps.round() as u32)
        .checked_ilog2()
        .map_or(0, |top| top + 2)
}

/// `count` with its thousands grouped: 1,204.
pub fn grouped(count: u64) -> String {
    match count {
        0..1_000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1_000), count % 1_000),
    }
}

/// `value` to three significant digits.
fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    format!("{rounded:?}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advice(peak: f32, clipped: u64, clipped_out: u64, scale: f32, gain: f64) -> Option<String> {
        let input = Levels {
            peak,
            clipped,
            nan: 0,
        };
        Stats {
            samples: 2_000_000,
            input,
            clipped_out,
            ..Stats::default()
        }
        .advice(scale, gain)
    }

    #[test]
    fn clipping_names_the_count_the_peak_and_a_scale_that_holds_it() {
        assert_eq!(
            advice(3.1, 1_204, 0, 16_384.0, 1.0).unwrap(),
            "1,204 of 2,000,000 input samples clipped. The peak was 3.1, and scale 16384 holds \
             only ±2.0. Use scale=8192 (2**13)."
        );
        assert!(
            advice(1.0, 0, 7, 16_384.0, 10.0)
                .unwrap()
                .contains("scale=2048")
        );
    }

    #[test]
    fn a_scale_given_in_bits_is_recognised() {
        let advice = advice(0.9, 0, 0, 15.0, 1.0).unwrap();
        assert!(
            advice.contains("only 5 of 16 bits") && advice.contains("are 2**15"),
            "{advice}"
        );
    }

    #[test]
    fn what_no_scale_cures_is_not_blamed_on_the_scale() {
        assert!(
            advice(0.6, 0, 0, 16_384.0, 3e-5)
                .unwrap()
                .contains("at most 0 of 16 bits")
        );
        assert!(
            advice(3e38, 9, 0, 16_384.0, 1.0)
                .unwrap()
                .ends_with("input's format.")
        );
    }

    #[test]
    fn a_healthy_or_silent_run_gets_no_advice() {
        assert_eq!(advice(0.9, 0, 0, 16_384.0, 2.0), None);
        assert_eq!(advice(0.0, 0, 0, 16_384.0, 2.0), None);
    }
}
