//! Radios. A kind of setting crosses as its name.

#[pyo3::pymodule]
pub mod soapy {
    use std::collections::BTreeMap;
    use std::time::Duration;

    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use sidecore::soapy::{self, Channel, Choice, Correction, Number, Setup, Switch};
    use sidecore::{AnyHandle, Complex, Error, Result};

    use crate::blocks::Block;
    use crate::errors::OrRaise;

    /// The device, the type, the channels, and the stream's, the tuning's and the other arguments.
    type Wanted = (String, String, usize, String, Vec<String>, Vec<String>);

    /// A channel, a kind of number, and the name of a part.
    type Which = (usize, String, Option<String>);

    /// A key, a default, a name, a description and a type.
    type Info = (String, String, String, String, &'static str);

    fn setup((device, format, channels, stream, tuning, settings): Wanted) -> Result<Setup> {
        let each = |texts: Vec<String>| texts.iter().map(|text| text.as_str().into()).collect();
        Ok(Setup {
            device: device.as_str().into(),
            format: format.parse()?,
            channels,
            stream: stream.as_str().into(),
            tuning: each(tuning),
            settings: each(settings),
        })
    }

    fn lookup<T: Copy>(kind: &str, known: &[(&str, T)]) -> Result<T> {
        let found = known.iter().find(|(name, _)| *name == kind);
        (found.map(|(_, setting)| *setting))
            .ok_or_else(|| Error::Invalid(format!("a radio has no {kind}")))
    }

    fn number((_, kind, part): &Which) -> Result<Number<'_>> {
        let part = part.as_deref();
        lookup(
            kind,
            &[
                ("sample_rate", Number::SampleRate),
                ("bandwidth", Number::Bandwidth),
                (
                    "frequency",
                    part.map_or(Number::Frequency, Number::FrequencyOf),
                ),
                ("gain", part.map_or(Number::Gain, Number::GainOf)),
                ("frequency_correction", Number::FrequencyCorrection),
                ("master_clock_rate", Number::MasterClockRate),
            ],
        )
    }

    fn switch(kind: &str) -> Result<Switch> {
        lookup(
            kind,
            &[
                ("gain", Switch::Gain),
                ("dc_offset", Switch::DcOffset),
                ("iq_balance", Switch::IqBalance),
            ],
        )
    }

    fn correction(kind: &str) -> Result<Correction> {
        lookup(
            kind,
            &[
                ("dc_offset", Correction::DcOffset),
                ("iq_balance", Correction::IqBalance),
            ],
        )
    }

    fn choice(kind: &str) -> Result<Choice> {
        lookup(
            kind,
            &[
                ("antenna", Choice::Antenna),
                ("clock_source", Choice::ClockSource),
                ("time_source", Choice::TimeSource),
            ],
        )
    }

    #[pyfunction]
    fn devices(py: Python<'_>, wanted: &str) -> PyResult<Vec<BTreeMap<String, String>>> {
        let found = py.detach(|| soapy::devices(&wanted.into())).or_raise()?;
        let copy = |radio: &soapy::Arguments| {
            radio
                .iter()
                .map(|(key, value)| (key.into(), value.into()))
                .collect()
        };
        Ok(found.iter().map(copy).collect())
    }

    #[pyclass(frozen, subclass, extends = Block)]
    struct Radio(soapy::Radio);

    impl Radio {
        fn base(block: AnyHandle, radio: &soapy::Radio) -> PyClassInitializer<Self> {
            PyClassInitializer::from(Block(block)).add_subclass(Self(radio.clone()))
        }

        fn ask<T: Send>(
            &self,
            py: Python<'_>,
            channel: usize,
            ask: impl FnOnce(&Channel) -> Result<T> + Send,
        ) -> PyResult<T> {
            py.detach(|| ask(self.0.channel(channel)?)).or_raise()
        }

        fn adjust(
            &self,
            py: Python<'_>,
            channel: usize,
            change: impl FnOnce(&Channel) -> Result<()> + Send,
        ) -> PyResult<()> {
            py.detach(|| self.0.adjust(channel, change)).or_raise()
        }
    }

    #[pymethods]
    impl Radio {
        fn get(&self, py: Python<'_>, which: Which) -> PyResult<f64> {
            self.ask(py, which.0, |channel| channel.get(number(&which)?))
        }

        fn set(&self, py: Python<'_>, which: Which, value: f64) -> PyResult<()> {
            py.detach(|| self.0.set(which.0, number(&which)?, value))
                .or_raise()
        }

        fn ranges(&self, py: Python<'_>, which: Which) -> PyResult<Vec<(f64, f64, f64)>> {
            let ranges = self.ask(py, which.0, |channel| channel.ranges(number(&which)?))?;
            Ok(ranges
                .iter()
                .map(|range| (range.minimum, range.maximum, range.step))
                .collect())
        }

        fn has_frequency_correction(&self, py: Python<'_>, channel: usize) -> PyResult<bool> {
            self.ask(py, channel, Channel::has_frequency_correction)
        }

        fn switch(&self, py: Python<'_>, channel: usize, kind: &str) -> PyResult<Option<bool>> {
            self.ask(py, channel, |channel| channel.switch(switch(kind)?))
        }

        fn set_switch(&self, py: Python<'_>, channel: usize, kind: &str, on: bool) -> PyResult<()> {
            self.adjust(py, channel, |channel| channel.set_switch(switch(kind)?, on))
        }

        fn correction(
            &self,
            py: Python<'_>,
            channel: usize,
            kind: &str,
        ) -> PyResult<Option<Complex<f64>>> {
            self.ask(py, channel, |channel| channel.correction(correction(kind)?))
        }

        fn set_correction(
            &self,
            py: Python<'_>,
            channel: usize,
            kind: &str,
            value: Complex<f64>,
        ) -> PyResult<()> {
            self.adjust(py, channel, |channel| {
                channel.set_correction(correction(kind)?, value)
            })
        }

        fn options(&self, py: Python<'_>, channel: usize, kind: &str) -> PyResult<Vec<String>> {
            self.ask(py, channel, |channel| match kind {
                "gain" => channel.gains(),
                "frequency" => channel.frequencies(),
                _ => channel.options(choice(kind)?),
            })
        }

        fn chosen(&self, py: Python<'_>, channel: usize, kind: &str) -> PyResult<String> {
            self.ask(py, channel, |channel| channel.chosen(choice(kind)?))
        }

        fn choose(&self, py: Python<'_>, channel: usize, kind: &str, name: &str) -> PyResult<()> {
            self.adjust(py, channel, |channel| channel.choose(choice(kind)?, name))
        }

        fn settings(&self, py: Python<'_>, channel: usize) -> PyResult<Vec<Info>> {
            let all = self.ask(py, channel, Channel::settings)?.into_iter();
            Ok(all
                .map(|info| (info.key, info.value, info.name, info.description, info.kind))
                .collect())
        }

        fn read_setting(&self, py: Python<'_>, channel: usize, key: &str) -> PyResult<String> {
            self.ask(py, channel, |channel| channel.read_setting(key))
        }

        fn write_setting(
            &self,
            py: Python<'_>,
            channel: usize,
            key: &str,
            value: &str,
        ) -> PyResult<()> {
            self.adjust(py, channel, |channel| channel.write_setting(key, value))
        }

        fn time(&self, py: Python<'_>, clock: &str) -> PyResult<Option<i64>> {
            py.detach(|| self.0.device().time(clock)).or_raise()
        }

        fn set_time(&self, py: Python<'_>, nanoseconds: i64, clock: &str) -> PyResult<()> {
            py.detach(|| self.0.device().set_time(nanoseconds, clock))
                .or_raise()
        }

        fn set_timeout(&self, py: Python<'_>, seconds: Option<f64>) -> PyResult<()> {
            let timeout = seconds.map(Duration::try_from_secs_f64).transpose();
            let timeout = timeout.map_err(|_| {
                PyValueError::new_err("the timeout must be seconds from 0 up, or None")
            })?;
            py.detach(|| self.0.set_timeout(timeout));
            Ok(())
        }
    }

    #[pyclass(frozen, extends = Radio)]
    struct Source(soapy::Source);

    #[pymethods]
    impl Source {
        #[new]
        fn new(py: Python<'_>, wanted: Wanted) -> PyResult<PyClassInitializer<Self>> {
            let source = py.detach(|| soapy::source(setup(wanted)?)).or_raise()?;
            Ok(Radio::base((&source).into(), source.radio()).add_subclass(Self(source)))
        }

        fn overruns(&self) -> u64 {
            self.0.overruns()
        }
    }

    #[pyclass(frozen, extends = Radio)]
    struct Sink(soapy::Sink);

    #[pymethods]
    impl Sink {
        #[new]
        fn new(py: Python<'_>, wanted: Wanted) -> PyResult<PyClassInitializer<Self>> {
            let sink = py.detach(|| soapy::sink(setup(wanted)?)).or_raise()?;
            Ok(Radio::base((&sink).into(), sink.radio()).add_subclass(Self(sink)))
        }

        fn set_length_tag_name(&self, py: Python<'_>, key: &str) {
            py.detach(|| self.0.set_length_tag_name(key));
        }

        fn underruns(&self) -> u64 {
            self.0.underruns()
        }

        fn late_bursts(&self) -> u64 {
            self.0.late_bursts()
        }
    }
}
