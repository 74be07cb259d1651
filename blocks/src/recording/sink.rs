//! Writing a recording.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use num_complex::Complex32;

use super::convert::Encoder;
use super::names::{self, DATA, META};
use super::{Container, Datatype, Description, Format, archive, sigmf, wav};
use crate::convert::complex_to_ci16;
use crate::file::{FileSink, Writing};
use crate::series::series;
use crate::{AnyHandle, Block, Context, Ending, Error, Handle, Io, Item, Result, Sample, Status};

/// A recording as a block that takes samples. Connect it by reference.
///
/// A regular file appears, or is replaced, when a run ends without failing, and is then whole.
/// Later runs add to it.
#[derive(Clone)]
pub struct Sink {
    block: AnyHandle,
    writer: Handle<Writer>,
}

impl Sink {
    /// Whether the run would replace a file.
    pub fn would_replace(&self) -> bool {
        let writer = self.writer.lock();
        let metadata = matches!(&writer.frame, Frame::Pair(file, _) if file.would_replace());
        metadata || writer.file.would_replace()
    }

    /// Lets go of a pipe, so that its reader sees the end. Later input is discarded.
    pub fn close(&self) {
        self.writer.lock().file.close();
    }

    /// Lets a pipe's reader see the end after the last sample, while other blocks go on.
    pub fn for_one_run(self) -> Self {
        self.writer.lock().file.is_for_one_run = true;
        self
    }

    /// Makes a WAV or raw file whole, if it has samples, and goes on in a new one at `path`.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<()> {
        self.writer.lock().reopen(path.as_ref())
    }

    /// A WAV file of what `encoder` makes, after the samples that lie in an `earlier` file.
    pub(super) fn of_channels(
        path: &Path,
        header: wav::Header,
        encoder: AnyHandle,
        earlier: Option<(File, Range<u64>)>,
    ) -> Result<Self> {
        let file = destination(header.frame(), path)?;
        let mut writer = Writer::new(file, header.datatype, Frame::Wav(header), None)?;
        if earlier.is_some() && writer.file.own_file().is_some() {
            (writer.file, writer.earlier) = (writer.file.headed(Vec::new()), earlier);
        }
        let writer = Handle::new(writer);
        let block = (&series(encoder.name(), vec![encoder, (&writer).into()])?).into();
        Ok(Self { block, writer })
    }

    fn new(file: FileSink, datatype: Datatype, frame: Frame, note: Option<String>) -> Result<Self> {
        let writer = Handle::new(Writer::new(file, datatype, frame, note)?);
        let encoder: Option<AnyHandle> = match datatype {
            Datatype::CF32 => None,
            Datatype::CI16 => Some((&complex_to_ci16()?).into()),
            _ => Some((&Handle::new(Encoder::new(datatype)?)).into()),
        };
        let block = match encoder {
            Some(encoder) => (&series(writer.name(), vec![encoder, (&writer).into()])?).into(),
            None => (&writer).into(),
        };
        Ok(Self { block, writer })
    }
}

impl From<&Sink> for AnyHandle {
    fn from(sink: &Sink) -> Self {
        sink.block.clone()
    }
}

/// The files that a [`sink`] for `path` writes: two for SigMF's pair, and else that one.
pub fn files(path: &Path) -> Vec<PathBuf> {
    match names::container(path) {
        Some(Container::SigmfPair) => [DATA, META].map(|it| names::partner(path, it)).into(),
        _ => vec![path.into()],
    }
}

/// Writes complex samples to `path`, or to standard output for `-`, in the format that `about` or
/// else the name says. Samples are cf32 unless told, but 16-bit in a WAV, which needs a rate.
pub fn sink(path: impl AsRef<Path>, about: Description) -> Result<Sink> {
    about.check()?;
    let path = path.as_ref();
    let container = match (about.format, names::container(path)) {
        (Some(Format::Wav), _) => Container::Wav,
        (_, Some(Container::SigmfPair)) => Container::SigmfPair,
        (Some(Format::Sigmf), _) => Container::SigmfArchive,
        (_, named) => named.unwrap_or(Container::Raw),
    };
    let datatype = match (about.format.and_then(Format::datatype), container) {
        (Some(datatype), _) => datatype,
        (None, Container::Wav) => Datatype::CI16,
        (None, _) => names::datatype(path).unwrap_or(Datatype::CF32),
    };
    let invalid = |problem: &str| Error::Invalid(format!("{}: {problem}", path.display()));
    if datatype != Datatype::CF32 && datatype.encoding().is_none() {
        return Err(invalid(&format!(
            "{datatype} can only be read. Write cf32, ci16, ci8 or cu8."
        )));
    }
    let metadata = sigmf::encode(datatype, about.sample_rate, about.frequency);
    let open = |path: &Path| destination(datatype.size(), path);
    let (file, frame, note) = match container {
        Container::Raw => (open(path)?, Frame::Nothing, None),
        Container::Wav if datatype == Datatype::CI8 => {
            return Err(invalid("8-bit WAV is unsigned. Write cu8 in place of ci8."));
        }
        Container::Wav => {
            let (header, note) =
                wav_header(datatype, about).map_err(|problem| invalid(&problem))?;
            (open(path)?, Frame::Wav(header), note)
        }
        Container::SigmfPair => {
            let file = |extension| open(&names::partner(path, extension));
            (
                file(DATA)?,
                Frame::Pair(Box::new(file(META)?), metadata),
                None,
            )
        }
        Container::SigmfArchive => {
            let file = open(path)?;
            if file.own_file().is_none() {
                return Err(invalid(
                    "a SigMF archive gives its length first, so it cannot go into a pipe. Name a \
                     file, or write wav.",
                ));
            }
            (
                file,
                Frame::Archive(archive::Frame::new(path, metadata)),
                None,
            )
        }
    };
    Sink::new(file, datatype, frame, note)
}

/// Writes floats, whose full scale is 1.0, to `path` or `-` as a WAV of 16-bit mono audio.
pub fn audio_sink(path: impl AsRef<Path>, sample_rate: f64) -> Result<Sink> {
    let datatype = Datatype {
        complex: false,
        ..Datatype::CI16
    };
    let about = Description {
        sample_rate: Some(sample_rate),
        ..Description::default()
    };
    let (header, note) = wav_header(datatype, about).map_err(Error::Invalid)?;
    let file = destination(datatype.size(), path.as_ref())?;
    Sink::new(file, datatype, Frame::Wav(header), note)
}

fn destination(item_size: usize, path: &Path) -> Result<FileSink> {
    match names::is_standard(path) {
        true => FileSink::to_standard_output(item_size),
        false => FileSink::to_path(item_size, path, Writing::Whole),
    }
}

/// The header, and what it cannot hold.
fn wav_header(
    datatype: Datatype,
    about: Description,
) -> Result<(wav::Header, Option<String>), String> {
    let whole = |number: f64| u32::try_from(number.round() as i64).ok().filter(|n| *n > 0);
    let rate = about
        .sample_rate
        .ok_or("a WAV file needs a sample rate. Add --sample-rate (in Python, sample_rate=).")?;
    let header = wav::Header {
        datatype,
        channels: 1 + usize::from(datatype.complex),
        may_grow: datatype.complex,
        sample_rate: whole(rate).ok_or(format!(
            "the sample rate is {rate}, and a WAV file's is from 1 to {}",
            u32::MAX
        ))?,
        frequency: about.frequency.and_then(whole),
    };
    let lost = match about.frequency {
        Some(hertz) if header.frequency.is_none() && hertz != 0.0 => {
            Some(format!("a frequency of {hertz} Hz, so it is left out"))
        }
        _ => (rate.fract() != 0.0).then(|| format!("a sample rate of {rate}, so it is rounded")),
    };
    let note = lost.map(|lost| format!("a WAV file cannot hold {lost}. SigMF can."));
    Ok((header, note))
}

/// What is written besides the samples.
enum Frame {
    Nothing,
    Wav(wav::Header),
    Archive(archive::Frame),
    /// The metadata's file, and its contents.
    Pair(Box<FileSink>, Vec<u8>),
}

impl Frame {
    /// What precedes `bytes` of samples, or an unknown number.
    fn header(&self, bytes: Option<u64>) -> io::Result<Vec<u8>> {
        match self {
            Self::Wav(header) => Ok(header.encode(bytes)),
            Self::Archive(frame) => frame.header(bytes.unwrap_or(0)),
            _ => Ok(Vec::new()),
        }
    }
}

/// Takes samples as they are stored.
struct Writer {
    file: FileSink,
    datatype: Datatype,
    frame: Frame,
    /// Where the samples start, and where they end in a file that a run has sealed.
    start: u64,
    end: Option<u64>,
    note: Option<String>,
    /// A file whose samples come first, and where they lie in it.
    earlier: Option<(File, Range<u64>)>,
}

impl Writer {
    fn new(file: FileSink, datatype: Datatype, frame: Frame, note: Option<String>) -> Result<Self> {
        let header = frame.header(None).map_err(|cause| file.failed(cause))?;
        Ok(Self {
            start: header.len() as u64,
            end: None,
            file: file.headed(header),
            datatype,
            frame,
            note,
            earlier: None,
        })
    }

    /// The bytes in a stored sample.
    fn size(&self) -> usize {
        self.file.ports().0[0].size()
    }

    fn reopen(&mut self, path: &Path) -> Result<()> {
        if !matches!(self.frame, Frame::Wav(_) | Frame::Nothing) {
            return Err(Error::Invalid(
                "a SigMF sink cannot change its file. Make another.".into(),
            ));
        }
        let next = destination(self.size(), path)?;
        let header = self
            .frame
            .header(None)
            .map_err(|cause| next.failed(cause))?;
        let length = self.file.own_file().and_then(|file| file.metadata().ok());
        if length.is_some_and(|file| file.len() > self.start) {
            self.finish(Ending::Complete)?;
        }
        (self.file, self.end, self.earlier) = (next.headed(header), None, None);
        Ok(())
    }

    /// Starts a new file with the header and the earlier samples, if there are any.
    fn copy_earlier(&self) -> io::Result<()> {
        let Some(((old, range), mut new)) = self.earlier.as_ref().zip(self.file.own_file()) else {
            return Ok(());
        };
        if new.metadata()?.len() == 0 {
            let mut old: &File = old;
            old.seek(SeekFrom::Start(range.start))?;
            new.write_all(&self.frame.header(None)?)?;
            io::copy(&mut old.take(range.end - range.start), &mut new)?;
        }
        Ok(())
    }

    /// Makes the file whole: the header gets the length, and an archive its end.
    fn seal(&mut self) -> io::Result<()> {
        let Some(file) = self.file.own_file() else {
            return Ok(());
        };
        let bytes = file.metadata()?.len().saturating_sub(self.start);
        let bytes = bytes - bytes % self.size() as u64;
        file.write_all_at(&self.frame.header(Some(bytes))?, 0)?;
        self.end = Some(self.start + bytes);
        match self.frame {
            Frame::Archive(_) => file.set_len(self.start + bytes + archive::Frame::trailer(bytes)),
            _ => Ok(()),
        }
    }

    /// Takes off what follows the samples, so that more can.
    fn unseal(&mut self) -> io::Result<()> {
        if let Some((mut file, end)) = self.file.own_file().zip(self.end.take()) {
            file.set_len(end)?;
            file.seek(SeekFrom::Start(end))?;
        }
        Ok(())
    }
}

impl Block for Writer {
    fn name(&self) -> &'static str {
        "recording_sink"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        match self.datatype {
            Datatype::CF32 => (vec![Complex32::ITEM], vec![]),
            _ => self.file.ports(),
        }
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        if let Frame::Pair(file, metadata) = &mut self.frame {
            file.start(context)?;
            let own = file
                .own_file()
                .ok_or(io::Error::other("it is not a regular file"));
            let written = own.and_then(|own| own.write_all_at(metadata, 0));
            written.map_err(|cause| file.failed(cause))?;
        }
        self.unseal().map_err(|cause| self.file.failed(cause))?;
        self.file.start(context)?;
        self.copy_earlier().map_err(|cause| self.file.failed(cause))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        io.warnings.extend(self.note.take());
        self.file.work(io)
    }

    fn finish(&mut self, ending: Ending) -> Result<Option<String>> {
        let kept = self.file.keeps(ending);
        let sealed = if kept { self.seal() } else { Ok(()) };
        // Sealing must not change the verdict, and a file that it failed on must not be kept.
        let verdict = match (&sealed, kept) {
            (Ok(()), true) => Ending::Complete,
            (Ok(()), false) => ending,
            (Err(_), _) => Ending::Failed,
        };
        let warning = self.file.finish(verdict);
        if let Frame::Pair(file, _) = &mut self.frame {
            let both = verdict == Ending::Complete && warning.is_ok();
            file.finish(if both { verdict } else { Ending::Failed })?;
        }
        sealed.map_err(|cause| self.file.failed(cause))?;
        warning
    }

    fn may_wait(&self) -> bool {
        self.file.may_wait()
    }
}
