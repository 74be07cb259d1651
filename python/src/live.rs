//! Tapping and changing running programs.

#[pyo3::pymodule]
pub mod live {
    use std::time::{Duration, Instant};

    use numpy::PyArray1;
    use pyo3::prelude::*;
    use sidecore_host::live as host;

    use crate::errors::OrRaise;
    use crate::flowgraph::TICK;
    use crate::program::program::{Part, Program};

    /// A name, a format, the items in a firing, and whether it is a probe's.
    type Wire = (String, &'static str, u32, bool);

    /// A name, a value, whether that is a list, and its range.
    type Parameter = (String, Vec<i64>, bool, i64, i64);

    /// Seconds before and after, and the same for each state that changes.
    type Cost = (f64, f64, Vec<(String, f64, f64)>, String);

    /// Bytes, format, width, unit, scale, index, position and state.
    type Chunk<'py> = (
        Bound<'py, PyArray1<u8>>,
        &'static str,
        usize,
        f64,
        f64,
        u64,
        u64,
        Option<String>,
    );

    #[pyclass(frozen)]
    pub(crate) struct Live(pub(crate) host::Live);

    #[pymethods]
    impl Live {
        fn wires(&self, py: Python<'_>) -> PyResult<Vec<Wire>> {
            let wires = py.detach(|| self.0.wires()).or_raise()?.into_iter();
            Ok(wires
                .map(|wire| (wire.name, wire.format.name(), wire.items, wire.is_probe))
                .collect())
        }

        fn parameters(&self, py: Python<'_>) -> PyResult<Vec<Parameter>> {
            let all = py.detach(|| self.0.parameters()).or_raise()?.into_iter();
            let row = |one: host::Parameter| {
                (
                    one.name,
                    one.value,
                    one.is_list,
                    *one.range.start(),
                    *one.range.end(),
                )
            };
            Ok(all.map(row).collect())
        }

        fn plan(&self) -> Change {
            Change(self.0.plan())
        }
    }

    #[pyclass(frozen)]
    struct Change(host::Change);

    #[pymethods]
    impl Change {
        fn tap(&self, wire: &str, through: Option<Part>, capacity: usize) -> Self {
            Self((self.0.clone()).tap_with(wire, through.map(|part| part.0), capacity))
        }

        fn tweak(&self, name: &str, value: Vec<i64>) -> Self {
            Self(self.0.clone().tweak(name, value))
        }

        fn insert(&self, wire: &str, atoms: Part) -> Self {
            Self(self.0.clone().insert(wire, atoms.0))
        }

        fn replace(&self, wire: &str, atoms: Part) -> Self {
            Self(self.0.clone().replace(wire, atoms.0))
        }

        fn undo(&self) -> Self {
            Self(self.0.clone().undo())
        }

        fn program(&self, py: Python<'_>) -> PyResult<Program> {
            Ok(Program(py.detach(|| self.0.programs()).or_raise()?.1))
        }

        fn cost(&self, py: Python<'_>) -> PyResult<Cost> {
            let cost = py.detach(|| self.0.cost()).or_raise()?;
            let text = cost.to_string();
            Ok((cost.before, cost.after, cost.states, text))
        }

        fn apply(&self, py: Python<'_>) -> PyResult<Vec<Tap>> {
            let taps = py.detach(|| self.0.apply()).or_raise()?;
            Ok(taps.into_iter().map(Tap).collect())
        }
    }

    #[pyclass(frozen)]
    struct Tap(host::Tap);

    #[pymethods]
    impl Tap {
        fn chunks<'py>(&self, py: Python<'py>, timeout: f64) -> PyResult<Vec<Chunk<'py>>> {
            let patience = Duration::try_from_secs_f64(timeout).unwrap_or(Duration::MAX);
            let start = Instant::now();
            loop {
                let left = patience.saturating_sub(start.elapsed());
                if py.detach(|| self.0.wait(left.min(TICK))) || left <= TICK {
                    break;
                }
                py.check_signals()?;
            }
            let row = |chunk: host::Chunk| {
                let state = chunk.state.as_deref().map(String::from);
                let (bytes, format) = (PyArray1::from_vec(py, chunk.bytes), chunk.format.name());
                (
                    bytes,
                    format,
                    chunk.width,
                    chunk.unit,
                    chunk.scale,
                    chunk.index,
                    chunk.position,
                    state,
                )
            };
            Ok(self.0.chunks().into_iter().map(row).collect())
        }

        fn has_ended(&self) -> bool {
            self.0.has_ended()
        }

        fn dropped(&self) -> u64 {
            self.0.dropped()
        }

        fn close(&self, py: Python<'_>) {
            py.detach(|| self.0.close());
        }
    }

    #[pymodule_export]
    const DEFAULT_CAPACITY: usize = host::DEFAULT_CAPACITY;
}
