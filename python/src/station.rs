//! The 802.11 station, and the simulated medium.

#[pyo3::pymodule]
pub mod station {
    use numpy::{PyArray1, PyReadonlyArray1};
    use parking_lot::Mutex;
    use pyo3::prelude::*;
    use pyo3::types::PyDict;
    use sidecore::Complex32;
    use sidecore::wifi::station::{self as host, Address, Event, Settings};
    use sidecore::wifi::{Frame, Rate, medium};

    use crate::errors::OrRaise;
    use crate::flowgraph::interruptibly;
    use crate::live::live::Live;
    use crate::program::program::{Processor, Program};
    use crate::wifi::wifi::Speed;

    /// The numbers that are heard between two looks at the signals.
    const PIECE: usize = 1 << 20;

    #[derive(FromPyObject)]
    #[pyo3(from_item_all)]
    struct Wishes<'py> {
        address: String,
        bandwidth: f64,
        newer: bool,
        antennas: usize,
        aggregate: usize,
        aggregate_bytes: usize,
        delay: f64,
        sifs: Option<f64>,
        slot: Option<f64>,
        acknowledges: bool,
        rts_threshold: Option<usize>,
        attempts: u32,
        window: (u32, u32),
        queue: Option<usize>,
        promiscuous: bool,
        full_duplex: bool,
        seed: u32,
        access: Option<Bound<'py, Program>>,
        front: Option<Bound<'py, Program>>,
    }

    impl Wishes<'_> {
        fn settings(self) -> PyResult<Settings> {
            let mut it = Settings::new(self.address.parse().or_raise()?);
            (it.bandwidth, it.delay, it.sifs, it.slot) =
                (self.bandwidth, self.delay, self.sifs, self.slot);
            (it.acknowledges, it.rts_threshold) = (self.acknowledges, self.rts_threshold);
            (it.attempts, it.window) = (self.attempts, self.window);
            (it.newer, it.antennas, it.aggregate_bytes) =
                (self.newer, self.antennas, self.aggregate_bytes);
            it.set_aggregate(self.aggregate);
            it.queue = self.queue.unwrap_or(it.queue);
            (it.promiscuous, it.full_duplex, it.seed) =
                (self.promiscuous, self.full_duplex, self.seed);
            [it.access, it.front] = [self.access, self.front].map(|leg| Some(leg?.get().0.clone()));
            Ok(it)
        }
    }

    /// An event that outlives its call. A burst's pieces are joined, if they are kept at all.
    enum Kept {
        Burst(u64, &'static str, Vec<i16>, bool),
        Other(Event<'static>),
    }

    #[derive(Default)]
    struct Log(Vec<(usize, Kept)>);

    impl Log {
        fn keep(&mut self, station: usize, event: Event<'_>) {
            let burst = match event {
                Event::Burst(burst) => burst,
                other => {
                    return self
                        .0
                        .extend(other.into_owned().map(|it| (station, Kept::Other(it))));
                }
            };
            let is_its = |(from, kept): &&mut (usize, Kept)| {
                *from == station && matches!(kept, Kept::Burst(..))
            };
            match self.0.iter_mut().rev().find(is_its) {
                Some((_, Kept::Burst(_, _, samples, is_last))) if !burst.is_first => {
                    samples.extend(burst.samples);
                    *is_last = burst.is_last;
                }
                _ => {
                    let (name, samples) = (burst.purpose.name(), burst.samples.into());
                    (self.0).push((station, Kept::Burst(burst.at, name, samples, burst.is_last)));
                }
            }
        }

        /// Each one's station, kind, time and other fields.
        fn rows(self, py: Python<'_>, bandwidth: f64) -> PyResult<Rows<'_>> {
            let row = |(station, kept)| {
                let (kind, at, fields) = match kept {
                    Kept::Burst(at, purpose, samples, is_last) => {
                        let samples = PyArray1::from_vec(py, samples);
                        ("burst", at, (samples, purpose, is_last).into_pyobject(py)?)
                    }
                    Kept::Other(Event::Received(frame)) => {
                        let at = frame.sample;
                        let frame = crate::wifi::wifi::dict(py, Frame::new(frame, bandwidth))?;
                        ("received", at, (frame,).into_pyobject(py)?)
                    }
                    Kept::Other(Event::Done {
                        at,
                        outcome,
                        attempts,
                    }) => ("done", at, (outcome.name(), attempts).into_pyobject(py)?),
                    Kept::Other(Event::Noted { at, note }) => {
                        ("noted", at, (note.name(),).into_pyobject(py)?)
                    }
                    Kept::Other(_) => return Ok(None),
                };
                Ok(Some((station, kind, at, fields)))
            };
            self.0
                .into_iter()
                .map(row)
                .filter_map(Result::transpose)
                .collect()
        }
    }

    type Rows<'py> = Vec<(usize, &'static str, u64, Bound<'py, pyo3::types::PyTuple>)>;

    #[pyclass(frozen)]
    struct Station {
        running: Mutex<host::Station>,
        bandwidth: f64,
    }

    impl Station {
        fn with<T: Send>(
            &self,
            py: Python<'_>,
            work: impl FnOnce(&mut host::Station) -> T + Send,
        ) -> T {
            py.detach(|| work(&mut self.running.lock()))
        }
    }

    #[pymethods]
    impl Station {
        #[new]
        fn new(
            py: Python<'_>,
            processor: &Processor,
            wishes: Wishes<'_>,
            on_fault: &str,
        ) -> PyResult<Self> {
            let (settings, on_fault) = (wishes.settings()?, on_fault.parse().or_raise()?);
            let opened = py.detach(|| host::Station::open_with(&processor.0, &settings, on_fault));
            Ok(Self {
                running: opened.or_raise()?.into(),
                bandwidth: settings.bandwidth,
            })
        }

        fn send(&self, py: Python<'_>, frame: &[u8], speed: Option<Speed>) -> PyResult<bool> {
            let rate = speed.map_or(Ok(Rate::ALL[7]), |speed| speed.rate(self.bandwidth))?;
            self.with(py, |station| station.send(frame, rate))
                .or_raise()
        }

        fn hear<'py>(&self, numbers: PyReadonlyArray1<'py, i16>) -> PyResult<Rows<'py>> {
            let (py, mut log) = (numbers.py(), Log::default());
            for piece in numbers.as_slice()?.chunks(PIECE) {
                (self.with(py, |station| {
                    station.hear(piece, |event| log.keep(0, event))
                }))
                .or_raise()?;
                py.check_signals()?;
            }
            log.rows(py, self.bandwidth)
        }

        fn pace(&self, numbers: PyReadonlyArray1<'_, i16>, rate: f64) -> PyResult<[Vec<f64>; 2]> {
            let (py, numbers) = (numbers.py(), numbers.as_slice()?);
            let replies = self
                .with(py, |station| station.pace(numbers, rate))
                .or_raise()?;
            let times = [replies.latencies, replies.delays];
            Ok(times.map(|times| times.iter().map(|time| time.as_secs_f64()).collect()))
        }

        /// Its clock, its room, and its timing.
        fn status(&self, py: Python<'_>) -> (u64, usize, [usize; 6]) {
            self.with(py, |station| {
                let it = station.timing();
                let timing = [it.tick, it.delay, it.sifs, it.slot, it.difs, it.eifs];
                (station.now(), station.room(), timing)
            })
        }

        fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            use pyo3::types::IntoPyDict;
            self.with(py, |station| station.counts().named())
                .into_py_dict(py)
        }

        fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
            self.with(py, |station| station.settings().warnings())
                .or_raise()
        }

        /// Why the CPU has taken over, and why a change was not made.
        fn troubles(&self, py: Python<'_>) -> [Option<String>; 2] {
            self.with(py, |station| {
                let channel = station.channel();
                [channel.recovered_from(), channel.take_refusal()].map(|it| Some(it?.to_string()))
            })
        }

        fn work(&self, py: Python<'_>) -> u64 {
            self.with(py, |station| station.channel().work())
        }

        fn live(&self, py: Python<'_>) -> Live {
            Live(self.with(py, |station| station.channel().live()))
        }
    }

    #[derive(FromPyObject)]
    #[pyo3(from_item_all)]
    struct Conditions {
        path_loss: f64,
        delay: f64,
        multipath: f64,
        frame_loss: f64,
        ppm: f64,
        frequency: f64,
        self_interference: f64,
        amplifier: Option<f64>,
        seed: u64,
    }

    #[derive(FromPyObject)]
    enum Echoes {
        Shared(Vec<Complex32>),
        Matrix([[Vec<Complex32>; 2]; 2]),
    }

    #[pyclass(frozen)]
    struct Medium {
        running: Mutex<medium::Medium>,
        stations: Vec<Py<Station>>,
    }

    /// Shows `work` the stations, which are all different.
    fn together<T>(
        stations: &[Py<Station>],
        work: impl FnOnce(&mut [&mut host::Station]) -> T,
    ) -> T {
        let mut guards: Vec<_> = stations.iter().map(|it| it.get().running.lock()).collect();
        work(
            &mut guards
                .iter_mut()
                .map(|guard| &mut **guard)
                .collect::<Vec<_>>(),
        )
    }

    #[pymethods]
    impl Medium {
        #[new]
        fn new(py: Python<'_>, stations: Vec<Py<Station>>, given: Conditions) -> PyResult<Self> {
            if (1..stations.len())
                .any(|last| stations[..last].iter().any(|it| it.is(&stations[last])))
            {
                return Err(sidecore::Error::Invalid("a station is given twice".into())).or_raise();
            }
            let mut air = medium::Air::default();
            (air.loss_db, air.delay, air.rms_delay) =
                (given.path_loss, given.delay, given.multipath);
            (air.frame_loss, air.ppm, air.frequency) =
                (given.frame_loss, given.ppm, given.frequency);
            air.self_interference_db = given.self_interference;
            (air.backoff_db, air.seed) = (given.amplifier, given.seed);
            let made = py.detach(|| together(&stations, |all| medium::Medium::new(all, &air)));
            let running = made.or_raise()?.into();
            Ok(Self { running, stations })
        }

        fn set_path(
            &self,
            py: Python<'_>,
            ends: (usize, usize),
            path: Option<(f64, f64, Echoes)>,
        ) -> PyResult<()> {
            let path = path.map(|(loss_db, delay, taps)| {
                let mut path = medium::Path::new(loss_db);
                path.delay = delay;
                match taps {
                    Echoes::Shared(taps) => path.taps = taps,
                    Echoes::Matrix(matrix) => path.matrix = Some(matrix),
                }
                path
            });
            py.detach(|| self.running.lock().set_path(ends.0, ends.1, path.as_ref()))
                .or_raise()
        }

        fn clipping(&self, py: Python<'_>) -> Option<String> {
            py.detach(|| self.running.lock().clipping())
        }

        fn run<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Rows<'py>> {
            let mut log = Log::default();
            let end = py.detach(|| self.running.lock().seconds()) + seconds;
            interruptibly(py, |is_interrupted| {
                // A signal's handler may want the stations, so they are free between milliseconds.
                while !is_interrupted() {
                    let mut medium = self.running.lock();
                    let pause = end.min(medium.seconds() + 1e-3);
                    together(&self.stations, |all| {
                        while medium.seconds() < pause {
                            medium.step(all, |station, event| log.keep(station, event))?;
                        }
                        sidecore::Result::<()>::Ok(())
                    })?;
                    if pause == end {
                        break;
                    }
                }
                Ok(())
            })?;
            log.rows(py, self.stations[0].get().bandwidth)
        }
    }

    #[pyfunction]
    fn data_frame(receiver: &str, body: &[u8], tid: Option<u8>) -> PyResult<Vec<u8>> {
        let (anyone, receiver) = (Address([0; 6]), receiver.parse().or_raise()?);
        Ok(match tid {
            Some(tid) => anyone.qos_frame_to(receiver, tid, body),
            None => anyone.frame_to(receiver, body),
        })
    }

    #[pyfunction]
    fn canceller(order: u32) -> PyResult<Program> {
        host::canceller(order).map(Program).or_raise()
    }

    #[pymodule_export]
    const SITUATION_BYTES: usize = size_of::<host::Situation>();
}
