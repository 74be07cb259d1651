//! PROC: starts, watches and stops a firmware image.

mod child;
mod cpu;
mod link;
mod origin;
mod process;
mod qemu;
mod remoteproc;
mod spin;
mod watcher;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sidecore_engine::Catalogue;
use sidecore_ipc::Words;
use sidecore_ipc::cores::MAX_CORES;
use sidecore_ipc::identity::{CatalogueEntry, Identity, MAGIC, VERSION};
use sidecore_ipc::layout::{
    CATALOGUE, CHANNELS_USED, CORES, FEATURES, IDENTITY, MAX_ATOMS, MAX_CHANNELS, RUNS_MACHINES,
};
use sidecore_ipc::ring::{Consumer, Producer, Ring};
use sidecore_kernels::Isa;

use crate::backend::forced_isa;
use crate::compiler::cache::Cache;
use crate::describe::Descriptions;
use crate::latency::SMALL_BUFFERS;
use crate::pool::Buffer;
use crate::{Backend, Channel, Error, Latency, OnFault, Program, Setup};
pub(crate) use link::Link;
pub(crate) use qemu::USUAL_IMAGE as USUAL_QEMU_IMAGE;
pub use qemu::find_qemu;
pub use remoteproc::{Board, Core};

/// Room for every channel's buffers and tables. Only the pages in use cost memory.
const REGION_SIZE: usize = 96 << 20;

const START_TIMEOUT: Duration = Duration::from_secs(10);

/// An image that has been started, and the region that it was given.
type Started = (Arc<Link>, Box<dyn Firmware>);

/// A started image. Dropping it stops the image.
pub(crate) trait Firmware: Send + Sync {
    /// Tells the image that there are new commands.
    fn notify(&self);

    /// How many buffers a channel keeps in flight each way, and their size in bytes.
    fn buffering(&self) -> (usize, usize);
}

/// How many times as large the buffers of input are. So many `cores` join at the end of each.
fn enlargement(cores: usize) -> usize {
    if cores > 1 { 4 } else { 1 }
}

/// The host's ends of one channel's rings. They outlive a [`Channel`], as their counts do.
pub(crate) struct Slot {
    pub(crate) index: u32,
    pub(crate) commands: Producer,
    pub(crate) replies: Consumer,
}

/// A running firmware image. It stops when its last clone and its last channel are dropped.
#[derive(Clone)]
pub struct Processor(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) firmware: Box<dyn Firmware>,
    pub(crate) link: Arc<Link>,
    backend: Backend,
    /// The image that was started, unless it is built in.
    image: OnceLock<PathBuf>,
    isa: String,
    /// As it said at its start. Buffers are sized by this, and the region may be corrupted later.
    cores: usize,
    catalogue: Vec<String>,
    pub(crate) descriptions: Descriptions,
    pub(crate) compiled: Cache,
    /// The atoms of the CPU that takes over.
    understudy: Mutex<Catalogue>,
    channels: u32,
    /// How many slots have ever been used, and those that are free again.
    slots: Mutex<(u32, Vec<Slot>)>,
    /// Buffers that the firmware never gave back.
    quarantined: Mutex<Vec<Buffer>>,
}

impl Processor {
    /// Starts the firmware as `setup` says, which may be just a [`Backend`]. One that cannot
    /// start is an error, never a fallback.
    pub fn open(setup: impl Into<Setup>) -> Result<Self, Error> {
        let setup = setup.into();
        let choice = setup.resolve()?;
        let firmware = choice.firmware.as_deref();
        let isa = setup.isa.map_or_else(forced_isa, |isa| Ok(Some(isa)))?;
        // Another kind of core shares no other instruction set with the host.
        let foreign = isa.filter(|isa| *isa == Isa::PORTABLE);
        let started = match choice.backend {
            Backend::Process => process::start(firmware, setup.core_count(), isa),
            Backend::Qemu => qemu::start(firmware, foreign),
            Backend::Remoteproc => remoteproc::start(&setup.machine(), firmware, foreign),
            Backend::Cpu | Backend::Auto => cpu::start(sidecore_atoms::CATALOGUE, isa),
        };
        let started = started?;
        if setup.latency == Latency::Low {
            started.0.start_spinning(choice.backend == Backend::Process);
        }
        let greeted = Self::greet(choice.backend, started);
        if let (Ok(processor), Some(image)) = (&greeted, firmware) {
            processor.0.image.get_or_init(|| image.into());
        }
        greeted.map_err(|error| match (error, firmware) {
            (Error::Firmware(reason), Some(image)) => Error::Firmware(format!(
                "{} {}. Check that it is an image for this release of Sidecore.",
                image.display(),
                reason.trim_end_matches('.')
            )),
            (error, _) => error,
        })
    }

    /// As [`Processor::open`], with the kernels of `isa`.
    pub fn open_with_isa(backend: Backend, isa: Option<Isa>) -> Result<Self, Error> {
        Self::open(Setup {
            isa,
            ..backend.into()
        })
    }

    /// The `cpu` back end, with a catalogue of the caller's own.
    pub fn on_cpu(catalogue: Catalogue) -> Result<Self, Error> {
        Self::greet(Backend::Cpu, cpu::start(catalogue, forced_isa()?)?)
    }

    /// Waits for the image to announce itself, and checks what it says.
    fn greet(backend: Backend, (link, firmware): Started) -> Result<Self, Error> {
        let region = &link.pool.region;
        if !link.wait(Some(Instant::now() + START_TIMEOUT), || {
            region.load(IDENTITY) == MAGIC
        })? {
            let seconds = START_TIMEOUT.as_secs();
            return Err(link.fail(format!("did not announce itself within {seconds} s")));
        }
        region.barrier();
        let Identity {
            version,
            channels,
            atoms,
            isa,
            ..
        } = region.read(IDENTITY);
        if version != VERSION {
            return Err(link.fail(format!(
                "speaks protocol version {version}, and this host version {VERSION}. \
                 Use the image from this release of Sidecore."
            )));
        }
        if channels > MAX_CHANNELS || atoms > MAX_ATOMS {
            return Err(link.fail(format!(
                "claims {channels} channels and {atoms} atoms, more than fit"
            )));
        }
        let entries = (CATALOGUE..)
            .step_by(size_of::<CatalogueEntry>())
            .take(atoms as usize);
        let catalogue = entries
            .map(|at| region.read::<CatalogueEntry>(at).name.as_str().into())
            .collect();
        let cores = (region.load(CORES) as usize).clamp(1, MAX_CORES);
        Ok(Self(Arc::new(Shared {
            firmware,
            link,
            backend,
            image: OnceLock::new(),
            isa: isa.as_str().into(),
            cores,
            catalogue,
            descriptions: Descriptions::default(),
            compiled: Cache::default(),
            understudy: Mutex::new(sidecore_atoms::CATALOGUE),
            channels,
            slots: Mutex::default(),
            quarantined: Mutex::default(),
        })))
    }

    /// Opens a channel that runs `program`. Several channels may run at once. If the firmware
    /// fails, the channel carries on on the CPU.
    pub fn load(&self, program: &Program) -> Result<Channel, Error> {
        self.load_with(program, OnFault::Recover)
    }

    /// As [`Processor::load`], with a choice of what a failure of the firmware leads to.
    pub fn load_with(&self, program: &Program, on_fault: OnFault) -> Result<Channel, Error> {
        Channel::open(self, program, on_fault)
    }

    /// Where the firmware runs: never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        self.0.backend
    }

    /// Whether it favours throughput or latency.
    pub fn latency(&self) -> Latency {
        match self.0.link.spins() {
            true => Latency::Low,
            false => Latency::Normal,
        }
    }

    /// How many buffers a channel keeps in flight each way, and the bytes in one of input and in
    /// one of output.
    pub(crate) fn buffering(&self) -> (usize, usize, usize) {
        let (count, size) = self.0.firmware.buffering();
        match self.latency() {
            Latency::Low => SMALL_BUFFERS,
            Latency::Normal => (count, size * enlargement(self.cores()), size),
        }
    }

    /// The instruction set that the firmware's kernels use.
    pub fn isa(&self) -> &str {
        &self.0.isa
    }

    /// How many cores the firmware runs programs on.
    pub fn cores(&self) -> usize {
        self.0.cores
    }

    /// The names of the firmware's atoms.
    pub fn catalogue(&self) -> &[String] {
        &self.0.catalogue
    }

    /// Gives the CPU these atoms, in place of the stock ones, should it have to take over.
    pub fn recover_with(&self, catalogue: Catalogue) {
        *self.0.understudy.lock() = catalogue;
    }

    /// The `cpu` back end that takes over from this firmware.
    pub(crate) fn understudy(&self) -> Result<Self, Error> {
        Self::on_cpu(*self.0.understudy.lock())
    }

    pub(crate) fn has_atom(&self, name: &str) -> bool {
        self.catalogue().iter().any(|known| known == name)
    }

    pub(crate) fn runs_machines(&self) -> bool {
        self.0.link.pool.region.load(FEATURES) & RUNS_MACHINES != 0
    }

    pub(crate) fn is_live(&self) -> bool {
        self.0.link.pool.region.load(FEATURES) & sidecore_ipc::layout::IS_LIVE != 0
    }

    /// Whether it can be tapped and changed with as many cores as it has.
    pub(crate) fn is_live_on_its_cores(&self) -> bool {
        let features = self.0.link.pool.region.load(FEATURES);
        self.cores() == 1 || features & sidecore_ipc::layout::IS_LIVE_ON_CORES != 0
    }

    /// Whether its tables may give the order of each core's stages.
    pub(crate) fn keeps_order(&self) -> bool {
        self.0.link.pool.region.load(FEATURES) & sidecore_ipc::layout::KEEPS_ORDER != 0
    }

    pub(crate) fn take_slot(&self) -> Result<Slot, Error> {
        let (used, free) = &mut *self.0.slots.lock();
        if let Some(slot) = free.pop() {
            return Ok(slot);
        }
        if *used == self.0.channels {
            return Err(Error::Exhausted(format!(
                "all {used} of the firmware's channels are in use"
            )));
        }
        let index = *used;
        *used += 1;
        self.0.link.pool.region.store(CHANNELS_USED, *used);
        Ok(Slot {
            index,
            commands: Producer::new(Ring::commands(index)),
            replies: Consumer::new(Ring::replies(index)),
        })
    }

    pub(crate) fn return_slot(&self, slot: Slot) {
        self.0.slots.lock().1.push(slot);
    }

    pub(crate) fn quarantine(&self, buffers: impl Iterator<Item = Buffer>) {
        self.0.quarantined.lock().extend(buffers);
    }
}
