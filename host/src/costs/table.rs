//! A firmware's costs as a file in the user's cache.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crc::{CRC_64_XZ, Crc};
use serde::{Deserialize, Serialize};

use super::{Cost, Overheads, Transfer, Unit};
use crate::Error;
use crate::backend::path_setting;
use crate::part::Atom;
use crate::program::replace;

/// What every such file says that it is.
const KIND: &str = "sidecore-costs";
const VERSION: u64 = 1;

/// Parameters that keep changing must not fill the disk: the oldest entries go.
const MOST_ENTRIES: usize = 4_096;
const MOST_BYTES: u64 = 16 << 20;

/// A meter counts 32 bits.
const MOST_WORK: f64 = u32::MAX as f64;

/// What has been measured on one firmware.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    format: String,
    version: u64,
    /// The back end, the image and the instruction set.
    pub firmware: String,
    /// A checksum of the image and its catalogue.
    pub image: String,
    /// What work is counted in.
    pub unit: Unit,
    /// The engine's own work.
    pub overheads: Overheads,
    /// Oldest first.
    pub atoms: Vec<Entry>,
}

/// One atom with one set of parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// Its name in the catalogue.
    pub atom: String,
    /// A checksum of them.
    pub parameters: String,
    /// Items in one firing.
    pub takes: u32,
    /// Items out of it.
    pub emits: u32,
    /// Without the FIFO operations around it.
    pub cost: Cost,
    /// See [`Cost::varies`].
    pub depends_on_data: bool,
    /// For an atom that anticipates, once low latency has called for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trickled: Option<Trickled>,
}

impl Entry {
    /// Of `atom`, whose firings take and emit so many items.
    pub(super) fn new(atom: &Atom, (takes, emits): (u32, u32), cost: Cost) -> Self {
        Self {
            atom: atom.name.clone(),
            parameters: checksum(&[&atom.parameters]),
            takes,
            emits,
            cost,
            depends_on_data: cost.varies(),
            trickled: None,
        }
    }
}

/// The work of a whole firing whose items come in small buffers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trickled {
    /// As they come.
    pub early: f64,
    /// What each buffer adds to that.
    pub per_pause: f64,
    /// In the call that fires.
    pub late: f64,
}

pub(crate) fn checksum(parts: &[&[u8]]) -> String {
    static CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    let mut digest = CRC.digest();
    parts.iter().for_each(|part| digest.update(part));
    format!("{:016x}", digest.finalize())
}

/// The folder of all the tables, unless the user has no home.
pub(super) fn folder() -> Option<PathBuf> {
    path_setting("SIDECORE_COSTS").or_else(|| {
        let cache = (path_setting("XDG_CACHE_HOME").filter(|path| path.is_absolute()))
            .or_else(|| Some(path_setting("HOME")?.join(".cache")))?;
        Some(cache.join("sidecore/costs"))
    })
}

/// Whether any table's name starts with `stem`.
pub(super) fn exists(stem: &str) -> bool {
    let files = folder().and_then(|folder| folder.read_dir().ok());
    (files.into_iter().flatten().flatten())
        .any(|file| file.file_name().to_string_lossy().starts_with(stem))
}

impl Table {
    pub(super) fn new(firmware: String, image: String, unit: Unit, overheads: Overheads) -> Self {
        Self {
            format: KIND.into(),
            version: VERSION,
            firmware,
            image,
            unit,
            overheads,
            atoms: Vec::new(),
        }
    }

    pub(super) fn entry(&self, atom: &Atom) -> Option<&Entry> {
        let parameters = checksum(&[&atom.parameters]);
        (self.atoms.iter()).find(|entry| entry.atom == atom.name && entry.parameters == parameters)
    }

    pub(super) fn add(&mut self, entry: Entry) {
        (self.atoms).retain(|old| (&old.atom, &old.parameters) != (&entry.atom, &entry.parameters));
        self.atoms.push(entry);
    }

    /// The table at `path`, if there is one. An error continues "the table …".
    pub(super) fn read(path: &Path, image: &str, unit: Unit) -> Result<Option<Self>, String> {
        let mut text = Vec::new();
        let read = fs::metadata(path).and_then(|file| match file.is_file() {
            true => File::open(path)?.take(MOST_BYTES).read_to_end(&mut text),
            false => Err(irregular()),
        });
        match read.as_ref().map_err(io::Error::kind) {
            Err(io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => return Ok(None),
            _ => read.map_err(|cause| format!("cannot be read ({cause})"))?,
        };
        let damaged = |cause: &dyn std::fmt::Display| {
            format!(
                "is damaged ({})",
                cause.to_string().replace(char::is_control, " ")
            )
        };
        let mut value: serde_json::Value =
            serde_json::from_slice(&text).map_err(|cause| damaged(&cause))?;
        if value["format"] == KIND && value["version"] != VERSION {
            return Err("is of another release of Sidecore".into());
        }
        let written = value
            .as_object_mut()
            .and_then(|keys| keys.remove("checksum"));
        let table: Self = serde_json::from_value(value).map_err(|cause| damaged(&cause))?;
        if table.format != KIND || !table.figures().all(|x| (0.0..=MOST_WORK).contains(&x)) {
            return Err(damaged(&"it holds something that is no cost"));
        }
        if written.is_none_or(|written| written != table.checksum()) {
            return Err(damaged(&"its checksum does not match"));
        }
        match table.image == image && table.unit == unit {
            true => Ok(Some(table)),
            false => Err("is stale, as the firmware has changed".into()),
        }
    }

    fn figures(&self) -> impl Iterator<Item = f64> {
        let Overheads {
            link_call,
            first_call,
            step_call,
            state,
            state_step,
            copy,
            receive,
            send,
        } = self.overheads;
        let transfers =
            [copy, receive, send].map(|Transfer { per_call, per_byte }| [per_call, per_byte]);
        let atoms = (self.atoms.iter().map(|entry| entry.cost)).flat_map(|cost| {
            [
                cost.per_call,
                cost.per_firing,
                cost.worst,
                cost.enter,
                cost.leave,
            ]
        });
        let trickled = self.atoms.iter().filter_map(|entry| entry.trickled);
        ([link_call, first_call, step_call, state, state_step].into_iter())
            .chain(transfers.into_iter().flatten())
            .chain(atoms)
            .chain(trickled.flat_map(|cost| [cost.early, cost.per_pause, cost.late]))
    }

    /// Of its figures as `f32`, which a last digit lost in parsing does not change.
    fn checksum(&self) -> String {
        let figures: Vec<_> = (self.figures().flat_map(|x| (x as f32).to_le_bytes())).collect();
        let names = (self.atoms.iter()).flat_map(|entry| [&entry.atom, &entry.parameters]);
        let parts: Vec<_> = names.map(String::as_bytes).chain([&figures[..]]).collect();
        checksum(&parts)
    }

    /// As its file has it.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Checked<'a> {
            #[serde(flatten)]
            table: &'a Table,
            checksum: String,
        }
        let (table, checksum) = (self, self.checksum());
        serde_json::to_string_pretty(&Checked { table, checksum }).unwrap_or_default()
    }

    pub(super) fn write(&mut self, path: &Path) -> Result<(), Error> {
        self.atoms
            .drain(..self.atoms.len().saturating_sub(MOST_ENTRIES));
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        // A pipe in its place would be waited on for ever.
        let is_other = fs::metadata(path).is_ok_and(|file| !file.is_file());
        let made = if is_other { Err(irregular()) } else { made };
        made.and_then(|()| replace(path, self.to_json().as_bytes()))
            .map_err(Error::system(format!(
                "store the costs in {} (SIDECORE_COSTS names another folder)",
                path.display()
            )))
    }
}

fn irregular() -> io::Error {
    io::Error::other("it is not a regular file")
}
