//! Programs of atoms and states.

#[pyo3::pymodule]
pub mod program {
    use std::path::PathBuf;

    use numpy::{Element, PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;
    use sidecore_host::part::{self, Verdict};
    use sidecore_host::wifi::{Air, rx, tx};
    use sidecore_host::{self as host, Backend, Number, Optimisations, Setup, format_named};

    use crate::errors::OrRaise;
    use crate::live::live::Live;
    use crate::wifi::wifi::Speed;

    /// Numbers that go to the firmware between two looks for Ctrl-C.
    const PIECE: usize = 1 << 20;

    #[pyclass(frozen, from_py_object)]
    #[derive(Clone)]
    pub(crate) struct Part(pub(crate) part::Part);

    fn checked(part: part::Part) -> PyResult<Part> {
        part.check().or_raise().map(|()| Part(part))
    }

    #[pymethods]
    impl Part {
        fn then(&self, next: Self) -> PyResult<Self> {
            checked(self.0.clone() >> next.0)
        }

        fn named(&self, name: &str) -> PyResult<Self> {
            checked(self.0.clone().named(name))
        }

        fn wire(&self, name: &str) -> PyResult<Self> {
            checked(self.0.clone().wire(name))
        }

        fn unit(&self, unit: f64) -> PyResult<Self> {
            checked(self.0.clone().unit(unit))
        }

        fn probed(&self, name: &str, probe: Self) -> PyResult<Self> {
            checked(self.0.clone().probed(name, probe.0))
        }

        fn times(&self, firings: u32) -> PyResult<Self> {
            checked(self.0.clone().times(firings))
        }

        fn until(&self, events: u8) -> PyResult<Self> {
            checked(self.0.clone().until(events))
        }

        fn restart_on(&self, events: u8) -> PyResult<Self> {
            checked(self.0.clone().restart_on(events))
        }

        fn watched_by(&self, watcher: Self) -> PyResult<Self> {
            checked(self.0.clone().watched_by(watcher.0))
        }

        fn machine(&self, input: &str, output: &str) -> PyResult<Program> {
            let (input, output) = (format(input)?, format(output)?);
            Ok(Program(host::Program::machine(
                self.0.clone(),
                input,
                output,
            )))
        }
    }

    fn format(name: &str) -> PyResult<host::Format> {
        format_named(name).or_raise()
    }

    #[pyfunction]
    fn atom(name: &str, parameters: &[u8]) -> Part {
        Part(part::Part::atom(name, parameters))
    }

    #[pyfunction]
    fn seq(parts: Vec<Part>) -> PyResult<Part> {
        checked(part::seq(parts.into_iter().map(|part| part.0)))
    }

    #[pyfunction]
    fn choose(branches: Vec<Part>) -> PyResult<Part> {
        checked(part::choose(branches.into_iter().map(|part| part.0)))
    }

    #[pyfunction]
    fn repeat(part: Part) -> PyResult<Part> {
        checked(part::repeat(part.0))
    }

    #[pyfunction]
    fn discard(items: &str) -> PyResult<Part> {
        checked(part::discard(format(items)?))
    }

    #[pyfunction]
    fn look(items: &str, back: usize, takes: usize, ahead: usize) -> PyResult<Part> {
        checked(part::look(format(items)?, back, takes, ahead))
    }

    #[pyfunction]
    fn permute(items: &str, takes: usize, places: Vec<Option<u16>>) -> PyResult<Part> {
        checked(part::permute(format(items)?, takes, &places))
    }

    #[pyfunction]
    fn lookup(takes: usize, item_bits: u32, items: &str, rows: &[u8]) -> PyResult<Part> {
        checked(part::lookup(takes, item_bits, format(items)?, rows))
    }

    #[pyfunction]
    fn fft(items: &str, size: usize, forward: bool) -> PyResult<Part> {
        checked(part::fft(format(items)?, size, forward))
    }

    /// `verdict` gives `None` to give up, or else the choice (`None` for again) and the count.
    #[pyfunction]
    fn rule(takes: usize, item_bits: u32, verdict: Bound<'_, PyAny>) -> PyResult<Part> {
        let mut failure = None;
        let part = part::rule(takes, item_bits, |number| {
            let said = (failure.is_none()).then(|| verdict.call1((number,))?.extract());
            match said.transpose().map_err(|error| failure = Some(error)) {
                Ok(Some(Some((Some(choice), firings)))) => Verdict::Return { choice, firings },
                Ok(Some(Some((None, firings)))) => Verdict::Again(firings),
                _ => Verdict::GiveUp,
            }
        });
        failure.map_or_else(|| checked(part), Err)
    }

    /// A kind of place, and its number.
    type Place = (String, usize);

    #[pyclass(frozen)]
    pub(crate) struct Program(pub(crate) host::Program);

    #[pymethods]
    impl Program {
        #[new]
        fn new(name: &str, parameters: &[u8], input: &str, output: &str) -> PyResult<Self> {
            let (input, output) = (format(input)?, format(output)?);
            Ok(Self(host::Program::atom(name, parameters, input, output)))
        }

        #[staticmethod]
        fn stock(name: &str) -> PyResult<Self> {
            host::Program::stock(name).map(Self).or_raise()
        }

        #[staticmethod]
        fn wifi_receiver(prefix: usize, antennas: usize) -> PyResult<Self> {
            let design = rx::Design { prefix, antennas };
            design.program().map(Self).or_raise()
        }

        #[staticmethod]
        fn wifi_newer_receiver(
            air: (f64, usize),
            csi: bool,
            max_aggregate: Option<usize>,
        ) -> PyResult<Self> {
            let mut newer = rx::Newer::new(Air::new(air.0, air.1).or_raise()?);
            newer.csi = csi;
            newer.max_aggregate = max_aggregate.unwrap_or(newer.max_aggregate);
            newer.program().map(Self).or_raise()
        }

        #[staticmethod]
        fn wifi_transmitter(air: (f64, usize)) -> PyResult<Self> {
            Ok(Self(tx::program_for(Air::new(air.0, air.1).or_raise()?)))
        }

        #[staticmethod]
        fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
            py.detach(|| host::Program::load(path)).map(Self).or_raise()
        }

        fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
            py.detach(|| self.0.save(path)).or_raise()
        }

        fn then(&self, next: &Self) -> Self {
            Self(self.0.clone() >> next.0.clone())
        }

        /// `parts` has the machine for each value from `least`.
        fn with_parameter(&self, name: &str, least: i64, value: i64, parts: Vec<Part>) -> Self {
            let range = least..=least + parts.len() as i64 - 1;
            let build = move |value| parts[(value - least) as usize].0.clone();
            Self(self.0.clone().with_parameter(name, range, value, build))
        }

        fn optimised(&self, switches: [Option<bool>; 5]) -> Self {
            let [size_fifos, batch, tabulate, merge_tables, remove_copies] = switches;
            Self(self.0.clone().optimised_with(|old| Optimisations {
                size_fifos: size_fifos.unwrap_or(old.size_fifos),
                batch: batch.unwrap_or(old.batch),
                tabulate: tabulate.unwrap_or(old.tabulate),
                merge_tables: merge_tables.unwrap_or(old.merge_tables),
                remove_copies: remove_copies.unwrap_or(old.remove_copies),
            }))
        }

        fn laid_out(&self, links: Vec<(Place, Vec<Vec<Place>>)>) -> PyResult<Self> {
            let place = |(kind, number): &Place| match &kind[..] {
                "accelerator" => host::Place::Accelerator(*number),
                "turns" => host::Place::Turns(*number),
                _ => host::Place::Core(*number),
            };
            let links = links.iter().map(|(own, states)| host::LinkLayout {
                place: place(own),
                states: (states.iter().map(|steps| steps.iter().map(place).collect())).collect(),
            });
            (self.0.clone().laid_out(host::Layout::new(links)))
                .map(Self)
                .or_raise()
        }

        fn cores(&self) -> usize {
            self.0.layout().map_or(1, host::Layout::firmware_cores)
        }

        fn formats(&self) -> (&'static str, &'static str) {
            let (input, output) = self.0.formats();
            (input.name(), output.name())
        }

        fn atoms(&self) -> Vec<&str> {
            self.0.atoms().collect()
        }
    }

    #[pyclass(frozen)]
    pub(crate) struct Processor(pub(crate) host::Processor);

    #[pymethods]
    impl Processor {
        #[new]
        #[pyo3(signature = (backend, firmware, latency = "normal", cores = 1))]
        fn new(
            py: Python<'_>,
            backend: &str,
            firmware: Option<PathBuf>,
            latency: &str,
            cores: usize,
        ) -> PyResult<Self> {
            let setup = Setup::from(backend.parse::<Backend>().or_raise()?).firmware(firmware);
            let setup = setup.latency(latency.parse().or_raise()?).cores(cores);
            py.detach(|| host::Processor::open(setup))
                .map(Self)
                .or_raise()
        }

        fn catalogue(&self) -> Vec<String> {
            self.0.catalogue().into()
        }

        fn steps(&self, py: Python<'_>, program: &Program) -> PyResult<Vec<Vec<host::StateSteps>>> {
            py.detach(|| program.0.steps(&self.0)).or_raise()
        }

        fn run_preloaded(
            &self,
            py: Python<'_>,
            program: &Program,
            input: &[u8],
        ) -> PyResult<(Vec<u8>, f64)> {
            let ran = py.detach(|| self.0.run_preloaded(&program.0, input));
            ran.map(|(output, time)| (output, time.as_secs_f64()))
                .or_raise()
        }

        fn explain(&self, py: Python<'_>, program: &Program) -> PyResult<String> {
            py.detach(|| program.0.explain(&self.0)).or_raise()
        }

        fn load(&self, py: Python<'_>, program: &Program, on_fault: &str) -> PyResult<Channel> {
            let on_fault = on_fault.parse().or_raise()?;
            let loaded = py.detach(|| self.0.load_with(&program.0, on_fault));
            if let Err(error @ host::Error::Refused(_)) = &loaded
                && let Some(atom) = py.detach(|| program.0.refused_atom(&self.0))
            {
                let message = format!("{atom}: {error}");
                return Err(pyo3::exceptions::PyRuntimeError::new_err(message));
            }
            let channel = loaded.or_raise()?;
            let output = program.0.formats().1;
            Ok(Channel(channel.into(), output.size() / output.components()))
        }
    }

    /// And the bytes in each number of its output.
    #[pyclass(frozen)]
    struct Channel(parking_lot::Mutex<host::Channel>, usize);

    #[derive(FromPyObject)]
    enum Numbers<'py> {
        Bytes(PyReadonlyArray1<'py, u8>),
        Shorts(PyReadonlyArray1<'py, i16>),
        Words(PyReadonlyArray1<'py, i32>),
    }

    impl Channel {
        fn feed<'py, I: Number + Element>(
            &self,
            input: PyReadonlyArray1<'py, I>,
        ) -> PyResult<Bound<'py, PyAny>> {
            let (py, input) = (input.py(), input.as_slice()?);
            match self.1 {
                1 => self.run::<I, u8>(py, input),
                2 => self.run::<I, i16>(py, input),
                _ => self.run::<I, i32>(py, input),
            }
        }

        fn run<'py, I: Number + Element, O: Number + Element>(
            &self,
            py: Python<'py>,
            input: &[I],
        ) -> PyResult<Bound<'py, PyAny>> {
            let mut output = Vec::new();
            for piece in input.chunks(PIECE) {
                output.extend(
                    py.detach(|| self.0.lock().process_as::<I, O>(piece))
                        .or_raise()?,
                );
                py.check_signals()?;
            }
            Ok(PyArray1::from_vec(py, output).into_any())
        }
    }

    /// The output; for each buffer its latency, its delay and the output's length; misses.
    type Paced<'py> = (
        Bound<'py, PyAny>,
        [Bound<'py, PyArray1<f64>>; 2],
        Bound<'py, PyArray1<usize>>,
        u64,
    );

    impl Channel {
        fn time<'py, I: Number + Element>(
            &self,
            input: PyReadonlyArray1<'py, I>,
            rate: f64,
        ) -> PyResult<Paced<'py>> {
            let (py, input) = (input.py(), input.as_slice()?);
            match self.1 {
                1 => self.time_as::<I, u8>(py, input, rate),
                2 => self.time_as::<I, i16>(py, input, rate),
                _ => self.time_as::<I, i32>(py, input, rate),
            }
        }

        fn time_as<'py, I: Number + Element, O: Number + Element>(
            &self,
            py: Python<'py>,
            input: &[I],
            rate: f64,
        ) -> PyResult<Paced<'py>> {
            let mut interruption = Ok(());
            let paced = py.detach(|| {
                (self.0.lock()).pace_while::<I, O>(input, rate, || {
                    interruption = Python::attach(|py| py.check_signals());
                    interruption.is_ok()
                })
            });
            let paced = interruption.and(paced.or_raise())?;
            let times = [paced.latencies, paced.delays]
                .map(|times| PyArray1::from_iter(py, times.iter().map(|time| time.as_secs_f64())));
            let output = PyArray1::from_vec(py, paced.output).into_any();
            Ok((
                output,
                times,
                PyArray1::from_vec(py, paced.outputs),
                paced.missed,
            ))
        }
    }

    #[pymethods]
    impl Channel {
        fn pace<'py>(&self, input: Numbers<'py>, rate: f64) -> PyResult<Paced<'py>> {
            match input {
                Numbers::Bytes(input) => self.time(input, rate),
                Numbers::Shorts(input) => self.time(input, rate),
                Numbers::Words(input) => self.time(input, rate),
            }
        }

        fn set_deadline(&self, py: Python<'_>, seconds: Option<f64>) -> PyResult<()> {
            let deadline = seconds.map(host::deadline).transpose().or_raise()?;
            py.detach(|| self.0.lock().set_deadline(deadline));
            Ok(())
        }

        fn missed_deadlines(&self, py: Python<'_>) -> u64 {
            py.detach(|| self.0.lock().missed_deadlines())
        }

        fn process<'py>(&self, input: Numbers<'py>) -> PyResult<Bound<'py, PyAny>> {
            match input {
                Numbers::Bytes(input) => self.feed(input),
                Numbers::Shorts(input) => self.feed(input),
                Numbers::Words(input) => self.feed(input),
            }
        }

        fn live(&self, py: Python<'_>) -> Live {
            Live(py.detach(|| self.0.lock().live()))
        }

        fn take_refusal(&self, py: Python<'_>) -> Option<String> {
            py.detach(|| self.0.lock().take_refusal().map(|error| error.to_string()))
        }

        fn swap(&self, py: Python<'_>, program: &Program) -> PyResult<()> {
            py.detach(|| self.0.lock().swap_now(&program.0)).or_raise()
        }

        /// The back end, the samples that clipped, the firmware's work, and any failure.
        fn report(&self, py: Python<'_>) -> (&'static str, u64, u64, Option<String>) {
            py.detach(|| {
                let channel = self.0.lock();
                let failure = channel.recovered_from().map(|error| error.to_string());
                let backend = channel.processor().backend().name();
                (backend, channel.clipped(), channel.work(), failure)
            })
        }
    }

    #[pymodule_export]
    use crate::costs::Costs;

    #[pymodule_export]
    const WIFI_PADDING: u64 = rx::PADDING;

    #[pymodule_export]
    use crate::schedule::Schedule;

    fn sifs(bandwidth: f64) -> u32 {
        (host::wifi::SIFS * Air::new(bandwidth, 1).map_or(1, Air::subchannels)) as u32
    }

    #[pyfunction]
    fn wifi_request(
        psdu: &[u8],
        speed: Speed,
        bandwidth: f64,
        seed: u8,
        gap: Option<u32>,
    ) -> PyResult<Vec<u8>> {
        let gap = gap.unwrap_or(sifs(bandwidth));
        tx::request(speed.rate(bandwidth)?, seed, gap, psdu).or_raise()
    }

    #[pyfunction]
    fn wifi_aggregate(
        mpdus: Vec<Vec<u8>>,
        speed: Speed,
        bandwidth: f64,
        seed: u8,
        gap: Option<u32>,
    ) -> PyResult<Vec<u8>> {
        let gap = gap.unwrap_or(sifs(bandwidth));
        tx::aggregate_request(speed.rate(bandwidth)?, seed, gap, &mpdus).or_raise()
    }

    #[pyfunction]
    fn wifi_frames<'py>(
        py: Python<'py>,
        records: &[u8],
        air: (f64, usize),
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let mut parser = rx::Newer::new(Air::new(air.0, air.1).or_raise()?).parser();
        let frames = parser.push(records).or_raise()?;
        let dict = |frame| crate::wifi::wifi::dict(py, sidecore::wifi::Frame::new(frame, air.0));
        let frames = frames.into_iter().chain(parser.conclude());
        frames.map(dict).collect()
    }
}
