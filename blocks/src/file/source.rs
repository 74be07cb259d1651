//! Reading a file or a pipe.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::event::PollFlags;
use rustix::fs::OFlags;

use super::when_ready;
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

/// Which part of a file to read, and how often.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// Start again at `offset` after the last item.
    pub repeat: bool,
    /// Items to skip.
    pub offset: u64,
    /// Items to read, or 0 for all.
    pub length: u64,
}

/// Raw items from a file or a pipe.
pub struct FileSource {
    item: Item,
    file: File,
    name: String,
    /// Where a regular file's items start. `None` for a pipe or a device.
    start: Option<u64>,
    repeat: bool,
    /// Bytes in one pass, if that is known or limited, and bytes read of it.
    length: Option<u64>,
    read: u64,
    /// Bytes after the last whole item, until they have been reported.
    trailing: u64,
    /// The first bytes of an item that has yet to arrive whole.
    partial: Vec<u8>,
    /// Bytes that were taken from a pipe to be looked at, and that come next.
    ahead: Vec<u8>,
    /// The key of the tag on each pass's first item, and the passes finished in this run.
    begin_tag: Pmt,
    passes: i64,
}

/// Opens without blocking, so that a named pipe opens before its writer does.
pub(crate) fn open_to_read(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .custom_flags(OFlags::NONBLOCK.bits() as i32)
        .open(path)
}

pub(crate) fn open_standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// Reads items of `item_size` bytes from `path`. A trailing partial item is skipped, with a warning.
pub fn file_source(
    item_size: usize,
    path: impl AsRef<Path>,
    reading: Reading,
) -> Result<Handle<FileSource>> {
    let name = path.as_ref().display().to_string();
    FileSource::open(item_size, open_to_read(path.as_ref()), name, reading).map(Handle::new)
}

/// Reads items of `item_size` bytes from standard input.
pub fn standard_input(item_size: usize) -> Result<Handle<FileSource>> {
    let (file, name) = (open_standard_input(), "standard input".into());
    FileSource::open(item_size, file, name, Reading::default()).map(Handle::new)
}

impl FileSource {
    /// Reads `file` from where it stands.
    pub(crate) fn open(
        item_size: usize,
        file: io::Result<File>,
        name: String,
        reading: Reading,
    ) -> Result<Self> {
        let item = Item::bytes(item_size).map_err(Error::of("file_source"))?;
        let failed = || Error::system(format!("read {name}"));
        let mut file = file.map_err(failed())?;
        let metadata = file.metadata().map_err(failed())?;
        if metadata.is_dir() {
            return Err(failed()(rustix::io::Errno::ISDIR.into()));
        }

        let size = item.size() as u64;
        let mut length = Some(reading.length.saturating_mul(size)).filter(|length| *length > 0);
        let (mut start, mut trailing) = (None, 0);
        if metadata.is_file() {
            let here = file.stream_position().map_err(failed())?;
            let first = reading.offset.saturating_mul(size).saturating_add(here);
            let available = metadata.len().saturating_sub(first);
            if available < size {
                let after = if first > 0 {
                    format!(" after its first {first}")
                } else {
                    String::new()
                };
                return Err(Error::Invalid(format!(
                    "{name} holds no whole sample: it has {available} bytes{after}, and one takes {size}"
                )));
            }
            start = Some(file.seek(SeekFrom::Start(first)).map_err(failed())?);
            if length.is_none_or(|wanted| wanted > available) {
                trailing = available % size;
                length = Some(available - trailing);
            }
        } else if reading.offset > 0 || (reading.repeat && !metadata.file_type().is_char_device()) {
            return Err(Error::Invalid(format!(
                "{name} is not a regular file, so it cannot be repeated or read from an offset"
            )));
        }
        let repeat = reading.repeat && start.is_some();
        Ok(Self {
            item,
            file,
            name,
            start,
            repeat,
            length,
            read: 0,
            trailing,
            partial: Vec::new(),
            ahead: Vec::new(),
            begin_tag: Pmt::Nil,
            passes: 0,
        })
    }

    /// Goes on with the file at `path`. After an error it goes on as it was.
    pub fn reopen(&mut self, path: impl AsRef<Path>, reading: Reading) -> Result<()> {
        let (file, name) = (
            open_to_read(path.as_ref()),
            path.as_ref().display().to_string(),
        );
        let next = Self::open(self.item.size(), file, name, reading)?;
        *self = Self {
            begin_tag: self.begin_tag.clone(),
            ..next
        };
        Ok(())
    }

    /// Ends the stream.
    pub fn close(&mut self) {
        (self.length, self.repeat) = (Some(self.read), false);
    }

    /// Tags the first item of each pass with `key` and the number of the pass, unless `key` is nil.
    pub fn set_begin_tag(&mut self, key: Pmt) {
        self.begin_tag = key;
    }

    /// Moves to an item of the part that it reads. False if there is none such, as in a pipe.
    pub fn seek_item(&mut self, to: SeekFrom) -> bool {
        let size = self.item.size() as u64;
        let items = self.length.unwrap_or(0) / size;
        let item = match to {
            SeekFrom::Start(item) => Some(item),
            SeekFrom::Current(by) => (self.read / size).checked_add_signed(by),
            SeekFrom::End(by) => items.checked_add_signed(by),
        };
        item.is_some_and(|item| item < items && Block::seek(self, item * size).is_some())
    }

    /// Gives back the bytes that were last taken from a pipe.
    pub(crate) fn unread(&mut self, bytes: Vec<u8>) {
        self.ahead = bytes;
    }

    /// A pipe's next `count` bytes, or all that are left. `None` if they have yet to arrive.
    pub(crate) fn look_ahead(&mut self, count: usize) -> io::Result<Option<&[u8]>> {
        while self.ahead.len() < count {
            let mut more = vec![0; count - self.ahead.len()];
            match when_ready(&self.file, PollFlags::IN, |mut file| file.read(&mut more))? {
                None => return Ok(None),
                Some(0) => break,
                Some(bytes) => self.ahead.extend(&more[..bytes]),
            }
        }
        Ok(Some(&self.ahead))
    }

    /// Reads a pipe to its end, whatever length was asked for.
    pub(crate) fn read_on(&mut self) {
        self.length = None;
    }

    /// The bytes read in this pass, and the bytes in a pass if that is known.
    pub fn progress(&self) -> (u64, Option<u64>) {
        (self.read, self.length)
    }

    fn advance(&mut self, io: &mut Io<'_>) -> io::Result<Status> {
        let size = self.item.size();
        let partial = self.partial.len();
        let left = self.length.map_or(u64::MAX, |length| length - self.read);
        let room = io.outputs[0].slice::<u8>();
        if left == 0 {
            let Some(start) = self.start.filter(|_| self.repeat) else {
                return Ok(Status::Done);
            };
            self.file.seek(SeekFrom::Start(start))?;
            (self.read, self.passes) = (0, self.passes + 1);
            return Ok(Status::Again);
        }
        if room.is_empty() {
            return Ok(Status::Open);
        }
        let wanted = left.min((room.len() - partial) as u64) as usize;
        let unread = &mut room[partial..partial + wanted];
        let got = if self.ahead.is_empty() {
            when_ready(&self.file, PollFlags::IN, |mut file| file.read(unread))?
        } else {
            let bytes = self.ahead.as_slice().read(unread)?;
            self.ahead.drain(..bytes);
            Some(bytes)
        };
        match got {
            None => Ok(Status::Again),
            Some(0) if self.start.is_some() => {
                Err(io::Error::other("it shrank while it was being read"))
            }
            Some(0) if self.read < size as u64 => Err(io::Error::other(format!(
                "it ended after {} bytes, before its first whole sample",
                self.read
            ))),
            Some(0) => {
                self.trailing = std::mem::take(&mut self.partial).len() as u64;
                Ok(Status::Done)
            }
            Some(bytes) => {
                let begins = self.read == 0 && self.begin_tag != Pmt::Nil;
                self.read += bytes as u64;
                let whole = (partial + bytes) / size * size;
                room[..partial].copy_from_slice(&self.partial);
                self.partial = room[whole..partial + bytes].to_vec();
                if begins {
                    let first = io.outputs[0].position();
                    io.outputs[0].add_tag(Tag::new(first, self.begin_tag.clone(), self.passes));
                }
                io.outputs[0].produce::<u8>(whole);
                Ok(Status::Again)
            }
        }
    }
}

impl Block for FileSource {
    fn name(&self) -> &'static str {
        "file_source"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        let identity = self.file.metadata().map(|file| (file.dev(), file.ino()));
        context.files_read.lock().extend(identity);
        self.passes = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.advance(io)
            .map_err(|cause| Error::system(format!("read {}", self.name))(cause))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let (trailing, size) = (std::mem::take(&mut self.trailing), self.item.size());
        Ok((trailing > 0).then(|| partial_sample(&self.name, trailing, size as u64)))
    }

    fn may_wait(&self) -> bool {
        self.start.is_none()
    }

    fn seek(&mut self, position: u64) -> Option<u64> {
        let position = position.min(self.length?);
        self.file
            .seek(SeekFrom::Start(self.start? + position))
            .ok()?;
        let whole = self.read - std::mem::take(&mut self.partial).len() as u64;
        self.read = position;
        Some(whole)
    }
}

/// The warning for `trailing` bytes after the last whole item of `size`.
pub(crate) fn partial_sample(name: &str, trailing: u64, size: u64) -> String {
    format!(
        "{name} ends with a partial sample ({trailing} of {size} bytes), which was skipped. \
         It may be cut short, or in another format."
    )
}
