//! A program as a file: JSON that names its atoms, and so suits any firmware that has them.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use atomic_write_file::AtomicWriteFile;
use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};
use serde_json::error::Category;

use super::knob::{Knob, Stored};
use super::{Program, Stage, Work};
use crate::part::{Atom, Part, Tree};
use crate::{Error, Format, Optimisations};

/// What every program file says that it is.
const KIND: &str = "sidecore-program";

/// The newest version. A program that needs nothing of it is written as version 1.
const VERSION: u64 = 2;

/// No program that fits a firmware's pool is this long.
const MOST_BYTES: u64 = 256 << 20;

/// What every version has.
#[derive(Deserialize)]
struct Label {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents<'a> {
    format: String,
    version: u64,
    /// Of the links as compact JSON, so that spacing and the order of keys do not matter.
    crc32: Option<u32>,
    links: Vec<Link<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum Link<'a> {
    Atom {
        input: String,
        output: String,
        atom: Cow<'a, Atom>,
    },
    Machine {
        input: String,
        output: String,
        optimisations: Optimisations,
        part: Cow<'a, Tree>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        parameters: Vec<Stored>,
    },
}

impl<'a> Link<'a> {
    fn new(stage: &'a Stage) -> Result<Self, Error> {
        let (input, output) = (stage.input.name().into(), stage.output.name().into());
        Ok(match &stage.work {
            Work::Atom(atom) => Self::Atom {
                input,
                output,
                atom: Cow::Borrowed(atom),
            },
            Work::Machine(part, optimisations) => Self::Machine {
                input,
                output,
                optimisations: *optimisations,
                part: part.check().map(|()| Cow::Borrowed(&part.0))?,
                parameters: (stage.knobs.iter().map(Knob::to_stored))
                    .collect::<Result<_, _>>()
                    .map_err(Error::Invalid)?,
            },
        })
    }

    fn into_program(self) -> Result<Program, Error> {
        let mut knobs = Vec::new();
        let (input, output, work) = match self {
            Self::Atom {
                input,
                output,
                atom,
            } => (input, output, Work::Atom(atom.into_owned())),
            Self::Machine {
                input,
                output,
                optimisations,
                part,
                parameters,
            } => {
                knobs = (parameters.into_iter().map(Knob::from_stored))
                    .collect::<Result<_, _>>()
                    .map_err(Error::Invalid)?;
                let part = Part(part.into_owned());
                part.check()?;
                (input, output, Work::Machine(Arc::new(part), optimisations))
            }
        };
        let mut program = Program::of(work, format_named(&input)?, format_named(&output)?);
        program.stages[0].knobs = knobs;
        Ok(program)
    }

    /// The oldest version that can hold it.
    fn version(&self) -> u64 {
        let is_marked = |atom: &Atom| !atom.marks.is_empty();
        1 + u64::from(match self {
            Self::Atom { atom, .. } => is_marked(atom),
            Self::Machine {
                part, parameters, ..
            } => !parameters.is_empty() || part.atoms().into_iter().any(is_marked),
        })
    }
}

/// The format that has this [`Format::name`].
pub fn format_named(name: &str) -> Result<Format, Error> {
    let found = Format::ALL.into_iter().find(|format| format.name() == name);
    found.ok_or_else(|| {
        let known = Format::ALL.map(Format::name).join(", ");
        Error::Invalid(format!("{name:?} is no format. Use one of: {known}."))
    })
}

fn checksum(links: &[Link<'_>]) -> serde_json::Result<u32> {
    serde_json::to_vec(links).map(|json| Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(&json))
}

impl Program {
    /// The text of its file. That holds what the firmware runs, and no scale for floats.
    pub fn to_json(&self) -> Result<String, Error> {
        let links: Vec<_> = self
            .stages
            .iter()
            .map(Link::new)
            .collect::<Result<_, _>>()?;
        let json = checksum(&links).and_then(|sum| {
            serde_json::to_string_pretty(&Contents {
                format: KIND.into(),
                version: links.iter().map(Link::version).max().unwrap_or(1),
                crc32: Some(sum),
                links,
            })
        });
        (json.map(|json| json + "\n")).map_err(Error::system("write the program as JSON"))
    }

    /// The program that [`Program::to_json`] wrote, in this release or an earlier one.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        parse(json.as_bytes()).map_err(|fault| Error::Invalid(format!("the text {fault}")))
    }

    /// Writes it to a file. One that is there already is replaced whole, or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, json) = (path.as_ref(), self.to_json()?);
        replace(path, json.as_bytes()).map_err(Error::system(format!("write {}", path.display())))
    }

    /// Reads the file that [`Program::save`] wrote, in this release or an earlier one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        (File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes)))
            .map_err(Error::system(format!("read {}", path.display())))?;
        parse(&bytes).map_err(|fault| Error::Invalid(format!("{} {fault}", path.display())))
    }
}

pub(crate) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = match fs::metadata(path) {
        Ok(existing) if !existing.is_file() => return fs::write(path, bytes),
        // A rename would replace a link, or a file that the user may not write.
        Ok(_) => (File::options().append(true).open(path)).and_then(|_| path.canonicalize())?,
        Err(_) => path.into(),
    };
    let mut file = AtomicWriteFile::open(target)?;
    file.write_all(bytes)?;
    file.commit()
}

/// The error completes a sentence whose subject is the file.
fn parse(bytes: &[u8]) -> Result<Program, String> {
    let json = bytes
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(bytes)
        .trim_ascii_end();
    let foreign = || format!("is no program file: those are JSON with \"format\": \"{KIND}\"");
    let damaged = |error: serde_json::Error| match error.classify() {
        Category::Eof => format!("is cut short, at line {}", error.line()),
        _ => format!("is damaged: {error}"),
    };
    match json.trim_ascii_start() {
        [] => return Err("is empty".into()),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => return Err("is in UTF-16. Save it as UTF-8.".into()),
        [b'{', ..] => {}
        _ => return Err(foreign()),
    }
    let label: Label = serde_json::from_slice(json).map_err(damaged)?;
    match label.version {
        _ if label.format.as_deref() != Some(KIND) => return Err(foreign()),
        None | Some(0) => return Err("is damaged: it has no version".into()),
        Some(1..=VERSION) => {}
        Some(newer) => {
            return Err(format!(
                "is a program file of version {newer}, and this release reads up to version \
                 {VERSION}. Use a newer Sidecore."
            ));
        }
    }

    let contents: Contents<'_> = serde_json::from_slice(json).map_err(damaged)?;
    let sum = checksum(&contents.links).map_err(damaged)?;
    if contents.crc32.is_some_and(|stated| stated != sum) {
        return Err(
            "is damaged: its crc32 does not match. If you edited it on purpose, delete \
                    the \"crc32\" line."
                .into(),
        );
    }
    let links = contents.links.into_iter().map(Link::into_program);
    let program = links.reduce(|first, next| Ok(first? >> next?));
    (program.ok_or("holds no program: it has no links")?)
        .map_err(|error| format!("is wrong: {error}"))
}
