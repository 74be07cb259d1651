//! The `cmd` message port.

use num_complex::Complex64;

use super::{Choice, Correction, Number, Radio, Switch};
use crate::{Error, Io, Pmt, Result};

/// The message ports of a source or a sink.
pub(super) fn ports() -> (Vec<String>, Vec<String>) {
    (vec!["cmd".into()], vec![])
}

/// Carries out the commands that have come. One that cannot be is a warning, and the run goes on.
pub(super) fn obey(radio: &Radio, io: &mut Io<'_>) {
    for (_, message) in std::mem::take(&mut io.messages) {
        let entries = match &message {
            Pmt::Dict(entries) => &**entries,
            Pmt::Pair(entry) => std::slice::from_ref(&**entry),
            Pmt::Nil => &[],
            _ => {
                io.warn("a command is a dictionary, or a pair of a key and a value".into());
                continue;
            }
        };
        let channels = match message.get("chan") {
            None => 0..radio.channels().len(),
            Some(Pmt::Long(channel @ 0..1024)) => *channel as usize..*channel as usize + 1,
            Some(Pmt::U64(channel @ 0..1024)) => *channel as usize..*channel as usize + 1,
            Some(other) => {
                io.warn(format!("a command was ignored: its chan is {other}"));
                continue;
            }
        };
        // In the order in which they were added.
        for (key, value) in entries.iter().rev() {
            let key = key.text().unwrap_or_default();
            if let Err(error) =
                (channels.clone()).try_for_each(|channel| apply(radio, channel, key, value))
            {
                io.warn(format!("the command {key:?} was ignored: {error}"));
            }
        }
    }
}

fn apply(radio: &Radio, channel: usize, key: &str, value: &Pmt) -> Result<()> {
    let needs = |what: &str| Error::Invalid(format!("its value must be {what}"));
    let set = |number: Number<'_>, value: &Pmt| {
        radio.set(
            channel,
            number,
            value.number().ok_or_else(|| needs("a real number"))?,
        )
    };
    let switch = |switch| match value {
        Pmt::Bool(on) => radio.adjust(channel, |channel| channel.set_switch(switch, *on)),
        _ => Err(needs("true or false")),
    };
    let choose = |choice| {
        let name = value.text().ok_or_else(|| needs("a name"))?;
        radio.adjust(channel, |channel| channel.choose(choice, name))
    };
    let correct = |correction| {
        let value = match value {
            Pmt::Complex(value) => *value,
            _ => Complex64::from(value.number().ok_or_else(|| needs("a number"))?),
        };
        radio.adjust(channel, |channel| channel.set_correction(correction, value))
    };
    let named = |name: &str, content: &str| {
        let found = value.get(name).and_then(Pmt::text).zip(value.get(content));
        found.ok_or_else(|| needs(&format!("a dictionary of {name:?} and {content:?}")))
    };
    match key {
        "chan" => Ok(()),
        "freq" => set(Number::Frequency, value),
        "rate" => set(Number::SampleRate, value),
        "bandwidth" | "bw" => set(Number::Bandwidth, value),
        "freq_corr" => set(Number::FrequencyCorrection, value),
        "master_clock_rate" => set(Number::MasterClockRate, value),
        "gain" if !matches!(value, Pmt::Dict(_)) => set(Number::Gain, value),
        "gain" => named("name", "gain").and_then(|(name, gain)| set(Number::GainOf(name), gain)),
        "gain_mode" => switch(Switch::Gain),
        "dc_offset_mode" => switch(Switch::DcOffset),
        "iq_bal_mode" => switch(Switch::IqBalance),
        "dc_offset" => correct(Correction::DcOffset),
        "iq_bal" => correct(Correction::IqBalance),
        "antenna" | "ant" => choose(Choice::Antenna),
        "clock_src" => choose(Choice::ClockSource),
        "time_src" => choose(Choice::TimeSource),
        "setting" => {
            let (key, value) = named("key", "value")?;
            let text = match value {
                Pmt::Symbol(text) => Some(text.to_string()),
                Pmt::Bool(on) => Some(on.to_string()),
                _ => value.number().map(|number| number.to_string()),
            };
            let text = text.ok_or_else(|| needs("text, a number, or true or false"))?;
            radio.adjust(channel, |channel| channel.write_setting(key, &text))
        }
        _ => Err(Error::Invalid("there is no such command".into())),
    }
}
