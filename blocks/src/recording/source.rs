//! Reading a recording.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use sidecore_host::grouped;

use super::convert::Decoder;
use super::open::{Opened, open};
use super::plausibility::{self, ENOUGH};
use super::{Container, Datatype, Description, Format, names, wav};
use crate::convert::integers_to_complex;
use crate::file::{FileSource, Reading, partial_sample};
use crate::series::series;
use crate::{AnyHandle, Block, Context, Ending, Error, Handle, Io, Item, Result, Sample, Status};

/// Samples of every size start at the multiples of this.
const ALIGNMENT: u64 = 48;

/// What is known of a recording that is being read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The name that messages use.
    pub name: String,
    /// What surrounds the samples.
    pub container: Container,
    /// How they are stored.
    pub datatype: Datatype,
    /// Samples per second.
    pub sample_rate: Option<f64>,
    /// The centre frequency, in hertz.
    pub frequency: Option<f64>,
    /// The samples in one pass. `None` for a pipe.
    pub samples: Option<u64>,
}

/// A recording as a block that gives complex samples. Connect it by reference.
#[derive(Clone)]
pub struct Source {
    block: AnyHandle,
    progress: Arc<dyn Fn() -> (u64, Option<u64>) + Send + Sync>,
    info: Info,
}

impl Source {
    /// For a `block` that gives floats as they happen, at a sample rate and a frequency.
    pub(crate) fn live(
        block: AnyHandle,
        name: &str,
        (sample_rate, frequency): (f64, f64),
        progress: impl Fn() -> (u64, Option<u64>) + Send + Sync + 'static,
    ) -> Self {
        let info = Info {
            name: name.into(),
            container: Container::Raw,
            datatype: Datatype::CF32,
            sample_rate: Some(sample_rate),
            frequency: Some(frequency),
            samples: None,
        };
        let progress = Arc::new(progress);
        Self {
            block,
            progress,
            info,
        }
    }

    /// Its format, rate, frequency and length.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// The bytes read in this pass, and the bytes in a pass of a regular file.
    pub fn progress(&self) -> (u64, Option<u64>) {
        (self.progress)()
    }
}

impl From<&Source> for AnyHandle {
    fn from(source: &Source) -> Self {
        source.block.clone()
    }
}

/// Opens a recording of any format: a file, a SigMF recording's stem, a pipe, or `-` for standard
/// input. `known` overrides what the file and its name say.
///
/// A pipe whose format is not known is waited for: if it has no header, it is cf32. What is odd
/// about a recording that can still be read becomes a warning of the run.
pub fn source(path: impl AsRef<Path>, known: Description) -> Result<Source> {
    source_with(path, known, Reading::default(), None)
}

/// As [`source`], for the part of the recording that `reading` picks, in samples. A pipe's header
/// is waited for only as long as `patience`.
pub fn source_with(
    path: impl AsRef<Path>,
    known: Description,
    reading: Reading,
    patience: Option<Duration>,
) -> Result<Source> {
    known.check()?;
    let Opened {
        mut input,
        container,
        layout,
    } = open(path.as_ref(), known.format, patience)?;
    let (name, datatype) = (input.name.clone(), layout.datatype);
    let (size, mut doubts) = (datatype.size() as u64, layout.doubts);
    if let Some((given, said)) = known.sample_rate.zip(layout.sample_rate)
        && given != said
    {
        doubts.push(format!(
            "{name} says that its sample rate is {said}, and is read at {given} as asked"
        ));
    }
    let mut checks = Checks {
        name: name.clone(),
        datatype,
        raw: container == Container::Raw,
        stated: known.format.and_then(Format::datatype).is_some(),
        promised: layout.bytes,
        doubts,
    };

    let mut length = layout.bytes.map(|bytes| bytes / size);
    if let Some(left) = input.left() {
        let bytes = layout.bytes.map_or(left, |bytes| bytes.min(left));
        // A quiet start may say nothing, so the middle is judged too.
        let middle = bytes / 2 / ALIGNMENT * ALIGNMENT;
        let half = middle.min(ENOUGH as u64 / 2) as usize;
        let sample = [input.peek(0, half)?, input.peek(middle, half)?].concat();
        checks.start(&input.peek(0, bytes.min(1024) as usize)?)?;
        checks.judge(&sample);
        checks.end(bytes);
        if bytes / size <= reading.offset {
            return Err(input.invalid(match reading.offset {
                0 => format!(
                    "it holds no whole sample, so it is empty or cut short: it has {bytes} bytes \
                     of samples, and one of {datatype} takes {size}"
                ),
                start => format!(
                    "it holds {} samples, so reading cannot start at {}",
                    grouped(bytes / size),
                    grouped(start)
                ),
            }));
        }
        length = Some(bytes / size - reading.offset);
    }
    let wanted = Some(reading.length).filter(|length| *length > 0);
    let length = wanted.into_iter().chain(length).min();
    let is_pipe = input.left().is_none();
    let (frequency, sample_rate) = names::tuning(path.as_ref());
    let info = Info {
        name,
        container,
        datatype,
        sample_rate: known.sample_rate.or(layout.sample_rate).or(sample_rate),
        frequency: known.frequency.or(layout.frequency).or(frequency),
        samples: length.filter(|_| !is_pipe),
    };

    let length = length.unwrap_or(0);
    checks.promised = checks.promised.filter(|_| wanted.is_none());
    let reader = Handle::new(Reader {
        file: input.into_source(datatype.size(), Reading { length, ..reading })?,
        head: is_pipe.then(Vec::new),
        checks,
    });
    let converter: Option<AnyHandle> = match datatype.encoding() {
        Some(encoding) => Some((&integers_to_complex(encoding)?).into()),
        None if datatype == Datatype::CF32 => None,
        None => Some((&Handle::new(Decoder(datatype, reader.outputs()[0]))).into()),
    };
    let block: AnyHandle = match converter {
        Some(converter) => (&series(reader.name(), vec![(&reader).into(), converter])?).into(),
        None => (&reader).into(),
    };
    if let Some(rate) = info.sample_rate {
        block.declare_output_rate(rate);
    }
    let samples = info.samples;
    let progress = Arc::new(move || {
        let (read, length) = reader.lock().file.progress();
        (read, samples.and(length))
    });
    Ok(Source {
        block,
        progress,
        info,
    })
}

/// What is checked of a file when it is opened, and of a pipe as it is read.
struct Checks {
    name: String,
    datatype: Datatype,
    raw: bool,
    /// Whether the caller named the datatype.
    stated: bool,
    /// The bytes that the header promises, until they have been counted.
    promised: Option<u64>,
    doubts: Vec<String>,
}

impl Checks {
    /// Refuses what is not samples at all, unless the caller has insisted.
    fn start(&mut self, head: &[u8]) -> Result<()> {
        if let Some(problem) = plausibility::foreign(head).filter(|_| self.raw) {
            let message = format!("{}: {problem}", self.name);
            if !self.stated {
                return Err(Error::Invalid(message));
            }
            self.doubts.push(message);
        }
        Ok(())
    }

    fn judge(&mut self, sample: &[u8]) {
        let doubt = plausibility::doubt(&self.name, sample, self.datatype);
        self.doubts.extend(doubt);
    }

    /// Given how many bytes of samples there are.
    fn end(&mut self, bytes: u64) {
        let (name, size) = (&self.name, self.datatype.size() as u64);
        match self.promised.take() {
            Some(promised) if promised / size > bytes / size => {
                self.doubts
                    .push(wav::cut_short(name, promised / size, bytes / size))
            }
            _ if !bytes.is_multiple_of(size) => {
                (self.doubts).push(partial_sample(name, bytes % size, size))
            }
            _ => {}
        }
    }
}

/// The stored samples.
struct Reader {
    file: FileSource,
    /// A pipe's first bytes, until they have been judged.
    head: Option<Vec<u8>>,
    checks: Checks,
}

impl Reader {
    /// What follows once the file is done. A WAV in a pipe may go on past the size in its header.
    fn at_end(&mut self) -> std::io::Result<Status> {
        let (read, length) = self.file.progress();
        if self.checks.promised.is_some() && Some(read) == length {
            match self.file.look_ahead(wav::SLACK as usize + 1)? {
                None => return Ok(Status::Again),
                Some(next) if next.len() as u64 <= wav::SLACK || wav::is_chunk(next, 1 << 26) => {}
                Some(_) => {
                    self.checks.promised = None;
                    self.checks.doubts.push(wav::overlong(&self.checks.name));
                    self.file.read_on();
                    return Ok(Status::Again);
                }
            }
        }
        // The file reports a partial sample itself.
        (self.checks).end(read - read % self.checks.datatype.size() as u64);
        Ok(Status::Done)
    }
}

impl Block for Reader {
    fn name(&self) -> &'static str {
        "recording_source"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        match self.checks.datatype {
            Datatype::CF32 => (vec![], vec![Complex32::ITEM]),
            _ => self.file.ports(),
        }
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.file.start(context)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let before = io.outputs[0].produced;
        let mut status = self.file.work(io)?;
        if status == Status::Done {
            let ended = self.at_end();
            status = ended.map_err(Error::system(format!("read {}", self.checks.name)))?;
        }
        if let Some(head) = &mut self.head {
            let output = &io.outputs[0];
            head.extend(output.bytes[before..output.produced].iter().take(ENOUGH));
        }
        let enough = |head: &mut Vec<u8>| head.len() >= ENOUGH || status == Status::Done;
        if let Some(head) = self.head.take_if(enough) {
            self.checks.start(&head)?;
            self.checks.judge(&head);
        }
        io.warnings.append(&mut self.checks.doubts);
        Ok(status)
    }

    fn finish(&mut self, ending: Ending) -> Result<Option<String>> {
        self.file.finish(ending)
    }

    fn may_wait(&self) -> bool {
        self.file.may_wait()
    }

    fn seek(&mut self, position: u64) -> Option<u64> {
        self.file.seek(position)
    }
}
