//! What a receiver has heard, and what to try if that is nothing.

use std::fmt;

use sidecore_host::{Meter, Stats, grouped};

use super::{Tally, Tuning};

/// Integers that peak below this part of their full scale leave a frame few bits.
const FAINT: f32 = 1.0 / 1_024.0;

/// If more than this part of the samples clip, fast frames are lost.
const OVERLOADED: f64 = 1e-3;

/// A receiver's counts. It displays as a few lines, which end with any [advice](Summary::advice).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// What it was told of its input.
    pub tuning: Tuning,
    /// How many inputs it has.
    pub antennas: usize,
    /// Its input's level, and where it ran. The samples are those of one antenna.
    pub stats: Stats,
    /// What became of everything that looked like a frame.
    pub tally: Tally,
}

impl Summary {
    /// The level of the input. After other DSP blocks, it is that of theirs.
    pub fn meter(&self) -> Meter {
        self.stats.meter.unwrap_or_default()
    }

    /// Each reason to drop a newer frame, with its count and what to try about it.
    fn reasons(&self) -> [(u64, &'static str, &'static str); 8] {
        let tally = &self.tally;
        let streams = match self.antennas {
            1 => "Record a second antenna too, and give the receiver both.",
            _ => "This receiver takes two at most.",
        };
        let wider = match self.tuning.subchannels() {
            4 => "This receiver takes 80 MHz at most.",
            _ => "Record all of their channel, and set --bandwidth.",
        };
        let (sender, lacks) = (
            "Turn that off at their sender: this receiver lacks it.",
            "This receiver lacks that.",
        );
        [
            (tally.ldpc, "LDPC", sender),
            (tally.stbc, "STBC", sender),
            (
                tally.too_many_streams,
                "more streams than antennas",
                streams,
            ),
            (tally.too_wide, "a wider channel", wider),
            (tally.multi_user, "several users", lacks),
            (tally.unsupported, "another mode", lacks),
            (tally.false_length, "a false length", "Check their sender."),
            (tally.oversized, "too many bytes", "Raise --max-aggregate."),
        ]
    }

    /// What to try about frames that were known for what they are, and not decoded.
    fn advice_on_skipped(&self) -> Vec<String> {
        let (tally, reasons) = (&self.tally, self.reasons());
        let counted = reasons.iter().filter(|(count, ..)| *count > 0);
        let mut advice: Vec<_> = counted
            .map(|(_, what, remedy)| format!("there are frames with {what}. {remedy}"))
            .collect();
        if advice.is_empty() && tally.ht + tally.vht > 0 {
            advice.push(
                "there are 802.11n or ac frames. They need a --bandwidth of 20 MHz or more, and a \
                 --firmware with their atoms."
                    .into(),
            );
        }
        if tally.dsss > 0 {
            advice.push(
                "there are 802.11b frames, which this receiver does not decode. Channels at 5 GHz \
                 have none."
                    .into(),
            );
        }
        advice
    }

    /// What to try if no frame was good, the likeliest first. Options have the command's names.
    pub fn advice(&self) -> Vec<String> {
        let (tally, meter, tuning) = (&self.tally, self.meter(), &self.tuning);
        if tally.good > 0 {
            return Vec::new();
        }
        // A wrong sample rate, or swapped I and Q, leaves few SIGNAL fields valid.
        let decoded = tally.bad_fcs + tally.aggregates;
        let cut = tally.cut_short.min(tally.signals);
        let understood = decoded + cut + self.reasons().iter().map(|it| it.0).sum::<u64>();
        let is_tuned = understood > tally.bad_signal + tally.mirrored;
        let is_strong = is_tuned && 2 * tally.strong_bad_fcs > tally.bad_fcs;
        let (level_is_wrong, level) = match meter.peak {
            _ if !is_tuned && !meter.integers && self.stats.looks_misread() => {
                let text = "is absurd, or much is NaN: these are probably not floats. Check the \
                            input's --format.";
                (true, text.into())
            }
            0.0 if meter.samples > 0 || (self.stats.meter.is_some() && tally.detections == 0) => {
                (true, "is zero. Check the radio and the file.".into())
            }
            _ if meter.clipped as f64 > OVERLOADED * meter.samples as f64 => {
                let share = 100.0 * meter.clipped as f64 / meter.samples as f64;
                let text = format!("is so high that {share:.1}% of the samples clip.");
                (true, text + " Lower the radio's gain.")
            }
            ..FAINT if meter.integers => (true, "is very low. Raise the radio's gain.".into()),
            _ if is_strong => {
                let text = "is far above the noise, so the FCS was probably wrong when it was \
                            sent. Your own frames need one, as with_fcs() appends.";
                (true, text.into())
            }
            _ => (
                is_tuned,
                "has to lift frames above the noise. Try more gain, or a busier channel.".into(),
            ),
        };
        let rate = format!(
            "the sample rate was taken as {} MS/s, with a {} MHz channel {} MHz from the centre. \
             If that is wrong, set --sample-rate, --bandwidth or --offset.",
            tuning.sample_rate / 1e6,
            tuning.bandwidth / 1e6,
            tuning.offset / 1e6
        );
        let looks_swapped = tally.mirrored > tally.signals;
        let swap = format!(
            "I and Q {} swapped. Try {} --swap-iq.",
            if looks_swapped { "look" } else { "may be" },
            if tuning.swap_iq { "without" } else { "with" }
        );
        let mut advice = Vec::new();
        // A signal field with a right CRC shows that the level will do.
        if !is_tuned || decoded > 0 {
            advice.push((level_is_wrong, format!("the level {level}")));
        }
        if !is_tuned {
            // A stream that could hold a wider channel may well do so.
            let is_wide = tuning.sample_rate >= 2.0 * tuning.bandwidth && tally.bad_signal > 0;
            advice.extend([(is_wide, rate), (looks_swapped, swap)]);
        }
        if is_tuned && cut > decoded {
            advice.push((
                true,
                "the input ends inside a frame. Record for longer.".into(),
            ));
        }
        advice.extend(self.advice_on_skipped().into_iter().map(|it| (true, it)));
        advice.sort_by_key(|(likely, _)| !likely);
        advice.into_iter().map(|(_, line)| line).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tally, meter) = (&self.tally, self.meter());
        let decibels = |level: f64| format!("{:.1} dBFS", 20.0 * level.log10());
        let list = |counts: &[(u64, &str)]| {
            let each = (counts.iter()).map(|(count, what)| format!("{} {what}", grouped(*count)));
            each.collect::<Vec<_>>().join(", ")
        };
        let is_inside = self.stats.samples == 0 && tally.detections > 0;
        let reasons = self.reasons().into_iter().filter(|(count, ..)| *count > 0);
        let reasons = reasons.map(|(count, what, _)| format!("{} with {what}", grouped(count)));
        let aggregates = [
            (tally.aggregates, "whole"),
            (tally.mpdus, "MPDUs"),
            (tally.bad_delimiters, "bad delimiters"),
        ];
        let lines = [
            (
                "input",
                if is_inside {
                    "made inside the firmware, and not counted".into()
                } else {
                    format!(
                        "{} samples{} at {} MS/s, {:.3} ms",
                        grouped(self.stats.samples),
                        ["", " on each of 2 antennas"][usize::from(self.antennas > 1)],
                        self.tuning.sample_rate / 1e6,
                        1e3 * self.stats.samples as f64 / self.tuning.sample_rate
                    )
                },
            ),
            (
                "level",
                match meter.peak {
                    _ if is_inside || self.stats.meter.is_none() => "not measured".into(),
                    0.0 => "silence".into(),
                    peak => format!(
                        "rms {}, peak {}",
                        decibels(meter.rms()),
                        decibels(peak.into())
                    ),
                },
            ),
            ("clipping", list(&[(meter.clipped, "samples clipped")])),
            ("detections", grouped(tally.detections)),
            (
                "lost",
                list(&[
                    (tally.no_training, "at long training"),
                    (tally.bad_signal, "at SIGNAL"),
                    (tally.taken_over, "to another frame"),
                    (tally.cut_short, "at the input's end"),
                ]),
            ),
            (
                "skipped",
                list(&[
                    (tally.dsss, "802.11b"),
                    (tally.ht, "802.11n"),
                    (tally.vht, "802.11ac"),
                ]),
            ),
            ("reasons", Vec::from_iter(reasons).join(", ")),
            (
                "aggregates",
                match tally.aggregates + tally.mpdus {
                    0 => String::new(),
                    _ => list(&aggregates),
                },
            ),
            (
                "frames",
                list(&[(tally.good, "good"), (tally.bad_fcs, "with a bad FCS")]),
            ),
        ];
        let lines = lines.iter().filter(|(_, text)| !text.is_empty());
        let lines = lines.map(|(label, text)| format!("{:12}{text}", format!("{label}:")));
        formatter.write_str(&Vec::from_iter(lines).join("\n"))?;
        let advice = self.advice();
        if !advice.is_empty() {
            write!(formatter, "\nNo good frame was found. What to try:")?;
        }
        (advice.iter()).try_for_each(|line| write!(formatter, "\n- {line}"))
    }
}
