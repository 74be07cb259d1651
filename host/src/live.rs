//! Tapping and changing a program while it runs. `docs/live.md` is the manual.
//!
//! ```
//! use sidecore_host::{Backend, Format, Processor, Program, Taps};
//!
//! let average = Program::fir(Format::Real16, &Taps::new(&[0.5, 0.5])?, 1)?;
//! let mut channel = Processor::open(Backend::Cpu)?.load(&average)?;
//! let live = channel.live();
//! let tap = live.tap("fir")?;
//! assert_eq!(channel.process(&[100, 200])?, [50, 150]);
//! assert_eq!(tap.chunks()[0].values(), [50.0, 150.0]);
//!
//! live.tweak([("fir.taps", vec![0_i64, 16_384]), ("fir.shift", vec![14])])?;
//! assert_eq!(channel.process(&[300, 400])?, [200, 300]);
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod change;
mod fields;
mod names;
mod packed;
mod recipe;
pub(crate) mod records;
pub(crate) mod seats;
mod tap;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use crate::part::Part;
use crate::{Error, Processor, Program};
pub use change::{Change, Cost};
pub use fields::Value;
pub use names::{Parameter, Wire};
use recipe::{Recipe, Workbench};
pub use tap::{Chunk, DEFAULT_CAPACITY, Tap};

/// The wires and parameters of a channel's program, or of a block's part of one. Any thread may use
/// it. A change applies from the next input that is sent, and stays for later runs.
#[derive(Clone)]
pub struct Live(Arc<Shared>);

/// An unedited program, and where it runs.
type Place = (Program, Processor);

struct Shared {
    /// Gives the place while nothing runs.
    idle: Box<dyn Fn() -> Result<Place, Error> + Send + Sync>,
    /// Held while a change is worked out, which the running channel never waits for.
    planning: Mutex<()>,
    state: Mutex<State>,
    /// Counts the changes.
    generation: AtomicU64,
}

#[derive(Default)]
struct State {
    place: Option<Place>,
    recipe: Arc<Recipe>,
}

impl Live {
    /// For a block. While that does not run, `idle` gives its program and a processor for it.
    pub fn new(idle: impl Fn() -> Result<Place, Error> + Send + Sync + 'static) -> Self {
        Self(Arc::new(Shared {
            idle: Box::new(idle),
            planning: Mutex::default(),
            state: Mutex::default(),
            generation: AtomicU64::default(),
        }))
    }

    /// Every wire that can be tapped.
    pub fn wires(&self) -> Result<Vec<Wire>, Error> {
        self.bench(|bench, _| bench.wires())
    }

    /// Every parameter that can be tweaked, with its value now.
    pub fn parameters(&self) -> Result<Vec<Parameter>, Error> {
        self.bench(|bench, _| Ok(bench.parameters()))
    }

    /// The program with all changes and taps so far.
    pub fn program(&self) -> Result<Program, Error> {
        Ok(self.plan().programs()?.0)
    }

    /// Starts a change of any number of steps, whose cost can be asked before it is applied.
    pub fn plan(&self) -> Change {
        Change::new(self.clone())
    }

    /// Copies what passes a wire, until the tap is closed or dropped.
    pub fn tap(&self, wire: &str) -> Result<Tap, Error> {
        Ok(self.plan().tap(wire).apply()?.remove(0))
    }

    /// Sets parameters, all at the same boundary.
    pub fn tweak<'a, V: Into<Value>>(
        &self,
        values: impl IntoIterator<Item = (&'a str, V)>,
    ) -> Result<(), Error> {
        let set = |change: Change, (name, value)| change.tweak(name, value);
        values.into_iter().fold(self.plan(), set).apply().map(drop)
    }

    /// Puts a chain of atoms on a wire.
    pub fn insert(&self, wire: &str, atoms: Part) -> Result<(), Error> {
        self.plan().insert(wire, atoms).apply().map(drop)
    }

    /// Puts a chain of atoms in place of the atom that writes a wire.
    pub fn replace(&self, wire: &str, atoms: Part) -> Result<(), Error> {
        self.plan().replace(wire, atoms).apply().map(drop)
    }

    /// Takes back the last change that tweaked, inserted or replaced.
    pub fn undo(&self) -> Result<(), Error> {
        self.plan().undo().apply().map(drop)
    }

    /// Shows `work` the program as edited so far, without its taps, and the recipe for that.
    fn bench<T>(
        &self,
        work: impl FnOnce(Workbench<'_>, &Recipe) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let _planning = self.0.planning.lock();
        let (place, recipe) = {
            let state = self.0.state.lock();
            (state.place.clone(), state.recipe.clone())
        };
        let (program, processor) = place.map_or_else(|| (self.0.idle)(), Ok)?;
        work(
            Workbench::new(&program, &processor, &recipe.history)?,
            &recipe,
        )
    }

    fn publish(&self, recipe: Arc<Recipe>) {
        let old = std::mem::replace(&mut self.0.state.lock().recipe, recipe.clone());
        self.0.generation.fetch_add(1, Ordering::Release);
        let gone = old
            .sinks()
            .filter(|sink| recipe.sink(sink.number).is_none());
        gone.for_each(|sink| sink.close());
    }
}
