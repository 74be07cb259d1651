//! The 802.11a/g/p/n/ac receiver and transmitter.

#[pyo3::pymodule]
pub mod wifi {
    use std::path::PathBuf;
    use std::time::{Duration, Instant};

    use numpy::{PyArray1, PyArray3, PyReadonlyArray1};
    use pyo3::IntoPyObjectExt;
    use pyo3::prelude::*;
    use pyo3::types::{PyBytes, PyDict};
    use sidecore::wifi::{self, Frame, Listing, Rate, Reception, Transmission, Tuning};
    use sidecore::{Complex32, Error, Pmt};

    use crate::blocks::Block;
    use crate::dsp::{Options, stats};
    use crate::errors::OrRaise;
    use crate::flowgraph::{TICK, interruptibly};
    use crate::live::live::Live;

    /// A bandwidth, a sample rate and an offset.
    type Place = (f64, f64, f64);

    type Frames<'py> = Vec<Bound<'py, PyDict>>;

    /// A rate of 802.11a in Mb/s, or a newer mode's format, MCS, streams and short guard interval.
    #[derive(FromPyObject)]
    pub(crate) enum Speed {
        Mbps(f64),
        Mode(String, usize, Option<usize>, bool),
    }

    impl Speed {
        /// In a channel `bandwidth` hertz wide.
        pub(crate) fn rate(&self, bandwidth: f64) -> PyResult<Rate> {
            match self {
                Self::Mbps(mbps) => Rate::from_mbps(*mbps, bandwidth),
                Self::Mode(format, mcs, streams, short_gi) => (format.parse())
                    .and_then(|it| Rate::from_mcs(it, *mcs, *streams, bandwidth, *short_gi)),
            }
            .or_raise()
        }
    }

    fn tuning((bandwidth, sample_rate, offset): Place) -> Tuning {
        Tuning {
            sample_rate,
            offset,
            ..Tuning::new(bandwidth)
        }
    }

    pub(crate) fn dict(py: Python<'_>, frame: Frame) -> PyResult<Bound<'_, PyDict>> {
        let dict = PyDict::new(py);
        for (name, value) in frame.fields() {
            let value = match &value {
                Pmt::Bool(value) => value.into_py_any(py),
                Pmt::Symbol(value) => value.into_py_any(py),
                Pmt::Long(value) => value.into_py_any(py),
                Pmt::U64(value) => value.into_py_any(py),
                Pmt::Double(value) => value.into_py_any(py),
                _ => Ok(py.None()),
            };
            dict.set_item(name, value?)?;
        }
        if let Some(csi) = &frame.csi {
            dict.set_item("subcarriers", PyArray1::from_slice(py, &csi.subcarriers))?;
            dict.set_item("csi", PyArray3::from_vec3(py, &csi.gains)?)?;
        }
        dict.set_item("psdu", PyBytes::new(py, &frame.psdu))?;
        Ok(dict)
    }

    fn dicts(py: Python<'_>, frames: Vec<Frame>) -> PyResult<Frames<'_>> {
        frames.into_iter().map(|frame| dict(py, frame)).collect()
    }

    #[pyclass(frozen, extends = Block)]
    struct Receiver(wifi::Receiver);

    #[pymethods]
    impl Receiver {
        #[new]
        fn new(
            place: Place,
            swap_iq: bool,
            frequency: Option<f64>,
            reception: (usize, bool, Option<usize>),
            output: Option<&str>,
            on_frame: Option<Py<PyAny>>,
            options: &Options,
        ) -> PyResult<PyClassInitializer<Self>> {
            let listing = output.map(str::parse::<Listing>).transpose().or_raise()?;
            let tuning = Tuning {
                swap_iq,
                frequency,
                ..tuning(place)
            };
            let mut has = Reception::default();
            (has.antennas, has.csi, has.max_aggregate) = reception;
            let made = wifi::receiver_for(has, tuning, options.0.clone(), listing.as_slice());
            let receiver = made.or_raise()?;
            if let Some(callback) = on_frame {
                receiver.on_frame(move |frame| {
                    Python::attach(|py| {
                        let called = dict(py, frame).and_then(|dict| callback.call1(py, (dict,)));
                        (called.map(drop))
                            .map_err(|error| Error::Run(format!("on_frame raised {error}")))
                    })
                });
            }
            let base = PyClassInitializer::from(Block((&receiver).into()));
            Ok(base.add_subclass(Self(receiver)))
        }

        fn antennas(&self) -> usize {
            self.0.antennas()
        }

        fn in_turn(&self) -> PyResult<Block> {
            self.0.in_turn().map(Block).or_raise()
        }

        fn receive<'py>(
            &self,
            samples: PyReadonlyArray1<'py, Complex32>,
        ) -> PyResult<(Frames<'py>, Vec<String>)> {
            let (py, samples) = (samples.py(), samples.as_slice()?);
            let (frames, warnings) = interruptibly(py, |stop| self.0.process_until(samples, stop))?;
            Ok((dicts(py, frames)?, warnings))
        }

        fn frames<'py>(&self, py: Python<'py>, timeout: f64) -> PyResult<Frames<'py>> {
            let patience = Duration::try_from_secs_f64(timeout).unwrap_or(Duration::MAX);
            let start = Instant::now();
            loop {
                let left = patience.saturating_sub(start.elapsed());
                let (ended, frames) =
                    py.detach(|| (self.0.has_ended(), self.0.frames(left.min(TICK))));
                if ended || left <= TICK || !frames.is_empty() {
                    return dicts(py, frames);
                }
                py.check_signals()?;
            }
        }

        fn live(&self) -> Live {
            Live(self.0.live())
        }

        fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            let summary = py.detach(|| self.0.summary());
            let (tally, meter) = (summary.tally, summary.meter());
            let dict = stats(py, || summary.stats)?;
            dict.set_item("peak", meter.peak)?;
            dict.set_item("rms", meter.rms())?;
            for (key, count) in [
                ("clipped_in", meter.clipped),
                ("detections", tally.detections),
                ("no_training", tally.no_training),
                ("bad_signal", tally.bad_signal),
                ("taken_over", tally.taken_over),
                ("cut_short", tally.cut_short),
                ("bad_fcs", tally.bad_fcs),
                ("good", tally.good),
                ("ht", tally.ht),
                ("vht", tally.vht),
                ("dsss", tally.dsss),
                ("mirrored", tally.mirrored),
                ("signals", tally.signals),
                ("ldpc", tally.ldpc),
                ("stbc", tally.stbc),
                ("too_many_streams", tally.too_many_streams),
                ("too_wide", tally.too_wide),
                ("multi_user", tally.multi_user),
                ("unsupported", tally.unsupported),
                ("false_length", tally.false_length),
                ("oversized", tally.oversized),
                ("aggregates", tally.aggregates),
                ("mpdus", tally.mpdus),
                ("bad_delimiters", tally.bad_delimiters),
            ] {
                dict.set_item(key, count)?;
            }
            Ok(dict)
        }

        fn summary(&self, py: Python<'_>) -> String {
            py.detach(|| self.0.summary().to_string())
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct Transmitter(wifi::Transmitter);

    #[pymethods]
    impl Transmitter {
        #[new]
        fn new(
            place: Place,
            speed: Speed,
            gap: Option<u32>,
            seed: u8,
            aggregate: usize,
            options: &Options,
        ) -> PyResult<PyClassInitializer<Self>> {
            let tuning = tuning(place);
            tuning.least_rate().or_raise()?;
            let mut how = Transmission::new(speed.rate(tuning.bandwidth)?);
            (how.gap, how.seed, how.aggregate) = (gap, seed, aggregate);
            let made = wifi::transmitter_for(how, tuning, options.0.clone()).or_raise()?;
            Ok(PyClassInitializer::from(Block((&made).into())).add_subclass(Self(made)))
        }

        fn streams(&self) -> usize {
            self.0.streams()
        }

        fn transmit<'py>(
            &self,
            py: Python<'py>,
            psdus: Vec<Bound<'py, PyBytes>>,
        ) -> PyResult<(Bound<'py, PyArray1<Complex32>>, Vec<String>)> {
            let psdus: Vec<_> = psdus.iter().map(|psdu| psdu.as_bytes()).collect();
            let (samples, warnings) = interruptibly(py, |stop| self.0.process_until(&psdus, stop))?;
            Ok((PyArray1::from_vec(py, samples), warnings))
        }

        fn send(&self, py: Python<'_>, psdu: &[u8]) -> PyResult<()> {
            py.detach(|| self.0.send(psdu)).or_raise()
        }

        fn close(&self, py: Python<'_>) {
            py.detach(|| self.0.close());
        }

        fn waiting(&self, py: Python<'_>) -> usize {
            py.detach(|| self.0.progress().1)
        }

        fn live(&self) -> Live {
            Live(self.0.live())
        }

        fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            stats(py, || self.0.stats())
        }
    }

    #[pyfunction]
    fn mbps(speed: Speed, bandwidth: f64) -> PyResult<f64> {
        Ok(speed.rate(bandwidth)?.mbps(bandwidth))
    }

    #[pyfunction]
    fn with_fcs(bytes: &[u8]) -> Vec<u8> {
        wifi::with_fcs(bytes)
    }

    #[pyfunction]
    fn read_pcap(py: Python<'_>, path: PathBuf) -> PyResult<Vec<Vec<u8>>> {
        py.detach(|| wifi::pcap::read(path)?.collect::<Result<_, _>>())
            .or_raise()
    }
}
