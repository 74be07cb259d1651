//! Writing a file or a pipe.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use atomic_write_file::AtomicWriteFile;
use parking_lot::Mutex;
use rustix::event::PollFlags;
use rustix::fs::OFlags;
use rustix::io::Errno;

use super::{PATIENCE, when_ready};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Status};

/// What happens to a regular file. Pipes and devices are always written as samples come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Writing {
    /// A new or empty file grows as samples come. One with contents is replaced as by `Whole`.
    #[default]
    Replace,
    /// The samples go to a nameless file, which takes the name only if the run succeeds.
    Whole,
    /// The samples follow what the file holds.
    Append,
}

enum Target {
    /// Not open: a named pipe with no reader yet, or a replacement that a failed run discarded.
    Closed,
    Direct(File),
    Staged(AtomicWriteFile),
}

/// Raw items into a file or a pipe.
pub struct FileSink {
    item: Item,
    path: PathBuf,
    name: String,
    writing: Writing,
    target: Target,
    regular: bool,
    /// Bytes already written of the first waiting item.
    partial: usize,
    /// What precedes the items, and how much of it has been written.
    header: Vec<u8>,
    header_written: usize,
    /// Whether the file was made here, to take its name at the end of a run.
    own: bool,
    closed: bool,
    /// Whether a pipe is closed once its input ends, since no run follows.
    pub(crate) is_for_one_run: bool,
    files_read: Arc<Mutex<Vec<(u64, u64)>>>,
}

/// Writes items of `item_size` bytes to `path`.
pub fn file_sink(
    item_size: usize,
    path: impl AsRef<Path>,
    writing: Writing,
) -> Result<Handle<FileSink>> {
    FileSink::to_path(item_size, path.as_ref(), writing).map(Handle::new)
}

/// Writes items of `item_size` bytes to standard output.
pub fn standard_output(item_size: usize) -> Result<Handle<FileSink>> {
    FileSink::to_standard_output(item_size).map(Handle::new)
}

impl FileSink {
    pub(crate) fn to_path(item_size: usize, path: &Path, writing: Writing) -> Result<Self> {
        let mut sink = Self::new(item_size, path.display().to_string(), writing)?;
        sink.path = std::path::absolute(path).map_err(|cause| sink.failed(cause))?;
        sink.open().map_err(|cause| sink.failed(cause))?;
        Ok(sink)
    }

    pub(crate) fn to_standard_output(item_size: usize) -> Result<Self> {
        let mut sink = Self::new(item_size, "standard output".into(), Writing::Append)?;
        let output = io::stdout().as_fd().try_clone_to_owned();
        sink.target = Target::Direct(output.map_err(|cause| sink.failed(cause))?.into());
        Ok(sink)
    }

    fn new(item_size: usize, name: String, writing: Writing) -> Result<Self> {
        Ok(Self {
            item: Item::bytes(item_size).map_err(Error::of("file_sink"))?,
            path: PathBuf::new(),
            name,
            writing,
            target: Target::Closed,
            regular: false,
            partial: 0,
            header: Vec::new(),
            header_written: 0,
            own: false,
            closed: false,
            is_for_one_run: false,
            files_read: Arc::default(),
        })
    }

    /// Whether what is written now would replace a file at the end of the run.
    pub fn would_replace(&self) -> bool {
        matches!(self.target, Target::Staged(_)) && self.path.exists()
    }

    /// Lets go of the file, so that a pipe's reader sees its end. Later input is discarded.
    pub fn close(&mut self) {
        self.closed = true;
        if matches!(self.target, Target::Direct(_)) {
            self.target = Target::Closed;
        }
    }

    /// Keeps what it has written, and goes on in the file at `path`. A file of which it has
    /// written nothing stays as it was.
    pub fn reopen(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let mut next = Self::to_path(self.item.size(), path.as_ref(), self.writing)?;
        let kept = self.keeps(Ending::Stopped);
        self.settle(kept).map_err(|cause| self.failed(cause))?;
        next.files_read = self.files_read.clone();
        *self = next;
        Ok(())
    }

    /// The same, with `header` before the items.
    pub(crate) fn headed(self, header: Vec<u8>) -> Self {
        Self { header, ..self }
    }

    /// The file, if it was made here, and so can be written anywhere.
    pub(crate) fn own_file(&self) -> Option<&File> {
        match &self.target {
            Target::Staged(staged) => Some(staged.as_file()),
            Target::Direct(file) if self.own => Some(file),
            _ => None,
        }
    }

    /// Whether a run that ends so leaves what it wrote under the file's name.
    pub(crate) fn keeps(&self, ending: Ending) -> bool {
        match ending {
            Ending::Complete => true,
            Ending::Stopped => !self.stop_would_destroy(),
            Ending::Failed => matches!(self.target, Target::Direct(_)),
        }
    }

    /// Whether a stopped run would put nothing, or a part of the file itself, in the file's place.
    fn stop_would_destroy(&self) -> bool {
        let (Target::Staged(staged), Ok(old)) = (&self.target, fs::metadata(&self.path)) else {
            return false;
        };
        let empty = |new: fs::Metadata| new.len() <= self.header.len() as u64;
        self.files_read.lock().contains(&(old.dev(), old.ino()))
            || staged.as_file().metadata().is_ok_and(empty)
    }

    pub(crate) fn failed(&self, cause: io::Error) -> Error {
        Error::system(format!("write {}", self.name))(cause)
    }

    fn open(&mut self) -> io::Result<()> {
        if self.path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(Errno::ISDIR.into());
        }
        let existing = fs::metadata(&self.path).ok();
        self.regular = existing.as_ref().is_none_or(fs::Metadata::is_file);
        // These name a file that is already open, such as a redirected standard output.
        let borrowed = ["/dev/stdout", "/dev/fd", "/proc"]
            .iter()
            .any(|at| self.path.starts_with(at));
        let staged = match self.writing {
            Writing::Replace => existing.as_ref().is_some_and(|file| file.len() > 0),
            Writing::Whole => true,
            Writing::Append => false,
        };
        let mut options = File::options();
        options
            .append(true)
            .custom_flags(OFlags::NONBLOCK.bits() as i32);

        (self.own, self.header_written) = (staged && self.regular && !borrowed, 0);
        self.target = if self.own {
            if existing.is_some() {
                // A rename would replace a file that the user may not write.
                options.open(&self.path)?;
            }
            Target::Staged(AtomicWriteFile::open(follow_links(&self.path))?)
        } else {
            let unread = |error: &io::Error| {
                Errno::from_io_error(error) == Some(Errno::NXIO)
                    && existing.is_some_and(|file| file.file_type().is_fifo())
            };
            match options.create(true).open(&self.path) {
                Ok(file) => Target::Direct(file),
                Err(error) if unread(&error) => Target::Closed,
                Err(error) => return Err(error),
            }
        };
        Ok(())
    }

    fn advance(&mut self, io: &mut Io<'_>) -> io::Result<Status> {
        let input = &mut io.inputs[0];
        let file = match &self.target {
            _ if self.closed => {
                input.consume::<u8>(input.slice::<u8>().len());
                return Ok(Status::done_if(input.is_spent()));
            }
            Target::Direct(file) => file,
            Target::Staged(staged) => staged.as_file(),
            Target::Closed if io.stopping => return Ok(Status::Done),
            Target::Closed => {
                thread::sleep(Duration::try_from(PATIENCE).unwrap_or_default());
                return self.open().map(|()| Status::Again);
            }
        };
        if let header @ [_, ..] = &self.header[self.header_written..] {
            let written = when_ready(file, PollFlags::OUT, |mut file| file.write(header))?;
            self.header_written += written.unwrap_or(0);
            return Ok(Status::Again);
        }
        let waiting = &input.slice::<u8>()[self.partial..];
        if waiting.is_empty() {
            return Ok(Status::done_if(input.is_last()));
        }
        let written = when_ready(file, PollFlags::OUT, |mut file| file.write(waiting))?;
        let done = self.partial + written.unwrap_or(0);
        self.partial = done % self.item.size();
        input.consume::<u8>(done - self.partial);
        Ok(Status::Again)
    }

    fn settle(&mut self, succeeded: bool) -> io::Result<()> {
        let partial = std::mem::take(&mut self.partial) as u64;
        match std::mem::replace(&mut self.target, Target::Closed) {
            Target::Staged(staged) if succeeded => {
                // Later runs carry on in the same file, as in GNU Radio.
                let file = staged.as_file().try_clone()?;
                staged.commit()?;
                self.target = Target::Direct(file);
            }
            Target::Staged(staged) => staged.discard()?,
            Target::Direct(mut file) => {
                if self.regular && partial > 0 {
                    // A full disk cut the last item short.
                    let end = file.stream_position()?.saturating_sub(partial);
                    file.set_len(end)?;
                    file.seek(io::SeekFrom::Start(end))?;
                }
                self.target = Target::Direct(file);
            }
            Target::Closed => {}
        }
        Ok(())
    }
}

/// The file that `path` leads to, which need not exist yet: a link stays a link.
fn follow_links(path: &Path) -> PathBuf {
    let step = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    let links = std::iter::successors(Some(path.to_owned()), step);
    links.take(40).last().unwrap_or_default()
}

impl Block for FileSink {
    fn name(&self) -> &'static str {
        "file_sink"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.files_read = context.files_read.clone();
        match self.target {
            Target::Closed if !self.closed => self.open().map_err(|cause| self.failed(cause)),
            _ => Ok(()),
        }
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let status = self.advance(io).map_err(|cause| self.failed(cause))?;
        if matches!(status, Status::Done) && self.is_for_one_run && !self.regular {
            self.close();
        }
        Ok(status)
    }

    fn finish(&mut self, ending: Ending) -> Result<Option<String>> {
        let kept = self.keeps(ending);
        self.settle(kept).map_err(|cause| self.failed(cause))?;
        let spared = ending == Ending::Stopped && !kept;
        Ok(spared.then(|| format!("the run was stopped early, so {} is as it was", self.name)))
    }

    fn may_wait(&self) -> bool {
        !self.regular
    }
}
