//! A file or a pipe, while its header is read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::names::is_standard;
use crate::file::{FileSource, Reading, open_standard_input, open_to_read};
use crate::{Error, Result};

pub(super) struct Input {
    pub(super) name: String,
    file: File,
    /// A regular file's length. `None` for a pipe or a device.
    end: Option<u64>,
    position: u64,
    /// What has been taken from a pipe, from `position` on.
    ahead: Vec<u8>,
}

impl Input {
    pub(super) fn open(path: &Path) -> Result<Self> {
        match is_standard(path) {
            true => Self::new(open_standard_input(), "standard input".into()),
            false => Self::new(open_to_read(path), path.display().to_string()),
        }
    }

    fn new(file: io::Result<File>, name: String) -> Result<Self> {
        let failed = || Error::system(format!("read {name}"));
        let mut file = file.map_err(failed())?;
        let metadata = file.metadata().map_err(failed())?;
        if metadata.is_dir() {
            return Err(failed()(rustix::io::Errno::ISDIR.into()));
        }
        let end = metadata.is_file().then_some(metadata.len());
        let position = end.map_or(Ok(0), |_| file.stream_position());
        Ok(Self {
            position: position.map_err(failed())?,
            name,
            file,
            end,
            ahead: Vec::new(),
        })
    }

    /// The bytes left in a regular file.
    pub(super) fn left(&self) -> Option<u64> {
        self.end.map(|end| end.saturating_sub(self.position))
    }

    /// An error about this file.
    pub(super) fn invalid(&self, problem: impl std::fmt::Display) -> Error {
        Error::Invalid(format!("{}: {problem}", self.name))
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::system(format!("read {}", self.name))(cause)
    }

    /// Whether there is something to read, or an end, within `patience`. A signal is an error, so
    /// that Ctrl-C gets through.
    pub(super) fn speaks_within(&self, patience: Option<Duration>) -> Result<bool> {
        let timeout = patience.and_then(|patience| Timespec::try_from(patience).ok());
        let file = PollFd::new(&self.file, PollFlags::IN);
        let ready = poll(&mut [file], timeout.as_ref());
        Ok(ready.map_err(|cause| self.failed(cause.into()))? > 0)
    }

    /// The `count` bytes that start `offset` bytes on, or fewer at the end. They stay unread.
    pub(super) fn peek(&mut self, offset: u64, count: usize) -> Result<Vec<u8>> {
        if let Some(left) = self.left() {
            let mut bytes = vec![0; left.saturating_sub(offset).min(count as u64) as usize];
            let at = self.position.saturating_add(offset);
            let read = self.file.read_exact_at(&mut bytes, at);
            return read.map(|()| bytes).map_err(|cause| self.failed(cause));
        }
        let (offset, mut more) = (offset as usize, [0; 16_384]);
        while self.ahead.len() < offset + count {
            self.speaks_within(None)?;
            match self.file.read(&mut more) {
                Ok(0) => break,
                Ok(bytes) => self.ahead.extend(&more[..bytes]),
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
                Err(cause) => return Err(self.failed(cause)),
            }
        }
        let bytes = self.ahead.iter().skip(offset).take(count);
        Ok(bytes.copied().collect())
    }

    /// The next `count` bytes, or fewer at the end.
    pub(super) fn take(&mut self, count: usize) -> Result<Vec<u8>> {
        let bytes = self.peek(0, count)?;
        self.ahead.drain(..bytes.len().min(self.ahead.len()));
        self.position += bytes.len() as u64;
        Ok(bytes)
    }

    /// Moves on by `count` bytes, or to the end.
    pub(super) fn skip(&mut self, mut count: u64) -> Result<()> {
        if let Some(left) = self.left() {
            self.position += count.min(left);
            return Ok(());
        }
        while let taken @ 1.. = self.take(count.min(1 << 16) as usize)?.len() {
            count -= taken as u64;
        }
        Ok(())
    }

    /// The same bytes in a regular file: a pipe is read to its end, into a temporary one.
    pub(super) fn seekable(mut self) -> Result<Self> {
        if self.end.is_some() {
            return Ok(self);
        }
        let action = format!("keep {} in a temporary file (see TMPDIR)", self.name);
        let (copy, mut length) = (tempfile::tempfile().map_err(Error::system(&action))?, 0);
        while let bytes @ [_, ..] = &self.take(1 << 16)?[..] {
            let written = copy.write_all_at(bytes, length);
            written.map_err(Error::system(&action))?;
            length += bytes.len() as u64;
        }
        Self::new(Ok(copy), self.name)
    }

    /// The file, standing at the next byte if it is a regular one.
    pub(super) fn file(&mut self) -> Result<&File> {
        if self.end.is_some() {
            let sought = self.file.seek(SeekFrom::Start(self.position));
            sought.map_err(|cause| self.failed(cause))?;
        }
        Ok(&self.file)
    }

    /// A source of what is left.
    pub(super) fn into_source(mut self, item_size: usize, reading: Reading) -> Result<FileSource> {
        self.file()?;
        let mut source = FileSource::open(item_size, Ok(self.file), self.name, reading)?;
        source.unread(self.ahead);
        Ok(source)
    }
}
