//! From a name to the first sample: which files, which container, and what it says.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::input::Input;
use super::names::{self, DATA, META};
use super::sigmf::{MAX_BYTES, Metadata};
use super::{Container, Datatype, Format, Layout, archive, naming, plausibility, wav};
use crate::{Error, Result};

/// A recording, standing at its first sample.
pub(super) struct Opened {
    pub(super) input: Input,
    pub(super) container: Container,
    pub(super) layout: Layout,
}

/// Opens `path`. A pipe of no stated format that stays silent for `patience` is taken for cf32.
pub(super) fn open(
    path: &Path,
    format: Option<Format>,
    patience: Option<Duration>,
) -> Result<Opened> {
    let stated = format.and_then(Format::datatype);
    let path = &completed(path);
    let named = names::container(path);
    if named == Some(Container::SigmfPair) && format != Some(Format::Wav) {
        return pair(path, stated);
    }
    let mut input = Input::open(path)?;
    refuse_empty(&input)?;
    let datatype = stated.or_else(|| names::datatype(path));
    let expected = match format {
        Some(Format::Wav) => Some(Container::Wav),
        Some(Format::Sigmf) => Some(Container::SigmfArchive),
        _ => named,
    };
    let is_pipe = input.left().is_none();
    if is_pipe && expected.is_none() && (datatype.is_some() || !input.speaks_within(patience)?) {
        return Ok(raw(input, datatype.unwrap_or(Datatype::CF32)));
    }

    let mut head = input.peek(0, 12)?;
    if !wav::has_magic(&head) {
        head = input.peek(0, archive::MAGIC_END)?;
    }
    if expected.is_some() || datatype.is_none() {
        if wav::has_magic(&head) {
            let mut layout = wav::read(&mut input)?;
            layout.datatype = stated.unwrap_or(layout.datatype);
            return Ok(opened(input, Container::Wav, layout));
        }
        if archive::has_magic(&head) {
            let mut input = input.seekable()?;
            let layout = archive::read(&mut input, stated)?;
            return Ok(opened(input, Container::SigmfArchive, layout));
        }
    }
    let foreign = plausibility::foreign(&head);
    match (expected, datatype) {
        (Some(container), _) if stated.is_none() => {
            Err(input.invalid(not_a(container, &head, foreign)))
        }
        (_, Some(datatype)) => Ok(raw(input, datatype)),
        _ if is_pipe || path == Path::new("-") => Ok(raw(input, Datatype::CF32)),
        // Metadata may describe a file of any name.
        _ if describes(path) => pair(&path.with_extension(META), None),
        _ => {
            let guess = plausibility::guess(&input.peek(0, plausibility::ENOUGH)?);
            let hint = match (foreign, guess) {
                (Some(foreign), _) => format!(" But {foreign}"),
                (_, Some(datatype)) => format!(" They look like {datatype}."),
                _ => String::new(),
            };
            Err(Error::Invalid(format!(
                "the name {} does not say what its samples are. Add --format cf32, ci16, ci8 or \
                 cu8 (in Python, format=).{hint}",
                input.name,
            )))
        }
    }
}

fn opened(input: Input, container: Container, layout: Layout) -> Opened {
    Opened {
        input,
        container,
        layout,
    }
}

fn raw(input: Input, datatype: Datatype) -> Opened {
    let layout = Layout {
        datatype,
        sample_rate: None,
        frequency: None,
        bytes: None,
        doubts: Vec::new(),
    };
    opened(input, Container::Raw, layout)
}

fn refuse_empty(input: &Input) -> Result<()> {
    match input.left() {
        Some(0) => Err(input.invalid("the file is empty. Record or copy it again.")),
        _ => Ok(()),
    }
}

/// Why a file that starts with `head` is not the `container` that it was said to be.
fn not_a(container: Container, head: &[u8], foreign: Option<String>) -> String {
    let (what, cut) = match container {
        Container::Wav => ("a WAV file", head.len() < 12),
        _ => ("a SigMF archive", head.len() < archive::MAGIC_END),
    };
    match foreign {
        Some(foreign) => foreign,
        None if head.is_empty() => "it is empty".into(),
        None if cut => format!("it ends after {} bytes, so it is cut short", head.len()),
        None => format!(
            "it does not start as {what} does. If it holds raw samples, say which, as with {}.",
            naming(Datatype::CI16)
        ),
    }
}

/// `path`, or the SigMF recording of which it is the stem, as a shell completes it or without.
fn completed(path: &Path) -> PathBuf {
    if names::is_standard(path) || (path.exists() && !path.is_dir()) {
        return path.to_owned();
    }
    let stem = match names::extension(path).as_str() {
        "sigmf-" | "sigmf" | "" => path.with_extension(""),
        _ => path.to_owned(),
    };
    let found = (names::sibling(&stem, META)).or_else(|| names::sibling(&stem, "sigmf"));
    found.unwrap_or_else(|| path.to_owned())
}

fn read_metadata(path: &Path, datatype: Option<Datatype>) -> Result<Metadata> {
    let mut input = Input::open(path)?;
    let bytes = input.take(MAX_BYTES + 1)?;
    Metadata::parse(&input.name, &bytes, datatype)
}

/// Whether metadata beside `path` names it as its `core:dataset`.
fn describes(path: &Path) -> bool {
    let metadata = read_metadata(&path.with_extension(META), None).ok();
    let dataset = metadata.and_then(|metadata| metadata.dataset);
    dataset.is_some_and(|name| path.file_name() == Some(name.as_ref()))
}

/// Opens the SigMF pair of which `path` is either file.
fn pair(path: &Path, datatype: Option<Datatype>) -> Result<Opened> {
    let stem = path.with_extension("");
    let find = |extension| match names::extension(path) == extension && path.exists() {
        true => Some(path.to_owned()),
        false => names::sibling(&stem, extension),
    };
    let Some(meta) = find(META) else {
        let input = Input::open(path)?;
        return match datatype {
            Some(datatype) => Ok(raw(input, datatype)),
            None => Err(input.invalid(format_args!(
                "its metadata, {}, is missing. Put it there, or say what the samples are, as \
                 with {}.",
                stem.with_added_extension(META).display(),
                naming(Datatype::CI16)
            ))),
        };
    };
    let metadata = read_metadata(&meta, datatype)?;
    let invalid = |problem| Error::Invalid(format!("{}: {problem}", meta.display()));
    let dataset = match metadata.dataset.as_deref().filter(|name| !name.is_empty()) {
        Some(name) if name.contains(['/', '\\']) => {
            return Err(invalid(format!(
                "core:dataset is {name:?}, and must be a file's name without a folder"
            )));
        }
        // Not the bare name, which might be `-`.
        Some(name) => meta.with_file_name(if name == "-" { "./-" } else { name }),
        None => find(DATA).unwrap_or_else(|| stem.with_added_extension(DATA)),
    };
    if !dataset.exists() {
        return Err(invalid(format!(
            "its data, {}, is missing. Keep the two files together.",
            dataset.display()
        )));
    }
    let mut input = Input::open(&dataset)?;
    refuse_empty(&input)?;
    let length = input.left();
    let layout = metadata.locate(&mut input, length)?;
    Ok(opened(input, Container::SigmfPair, layout))
}
