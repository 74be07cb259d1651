//! SigMF archives: a recording's two files in a tar file.

use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use sidecore_host::grouped;
use tar::EntryType;

use super::input::Input;
use super::names::{DATA, META, extension};
use super::sigmf::{MAX_BYTES, Metadata};
use super::{Datatype, Layout, text};
use crate::Result;

/// Everything in a tar file is padded to a multiple of this.
const BLOCK: usize = 512;

/// The bytes that [`has_magic`] needs.
pub(super) const MAGIC_END: usize = 262;

pub(super) fn has_magic(head: &[u8]) -> bool {
    head.get(MAGIC_END - 5..MAGIC_END) == Some(b"ustar")
}

struct Member {
    path: PathBuf,
    start: u64,
    length: u64,
    sparse: bool,
}

/// Lists the files in `members`, as far as the archive can be read.
fn list(mut file: &std::fs::File, members: &mut Vec<Member>) -> io::Result<()> {
    file.rewind()?;
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        // macOS adds a `._NAME` for each file.
        let path = entry.path()?.into_owned();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        if !name.starts_with(b"._") {
            members.push(Member {
                start: entry.raw_file_position(),
                length: entry.size(),
                sparse: entry.header().entry_type().is_gnu_sparse()
                    || path.to_string_lossy().contains("GNUSparseFile"),
                path,
            });
        }
    }
    Ok(())
}

/// Reads the archive in a regular file, and leaves `input` at the first sample.
pub(super) fn read(input: &mut Input, datatype: Option<Datatype>) -> Result<Layout> {
    let (mut members, size) = (Vec::new(), input.left().unwrap_or(0));
    let damaged = list(input.file()?, &mut members).is_err();
    let cut = (members.iter()).find(|member| member.start.saturating_add(member.length) > size);
    if let Some(member) = cut {
        return Err(input.invalid(format_args!(
            "the archive is cut short: it holds {} of the {} bytes of {:?}. Copy it again.",
            grouped(size.saturating_sub(member.start)),
            grouped(member.length),
            member.path
        )));
    }
    let missing = |input: &Input, what: &str| {
        input.invalid(match damaged || size % BLOCK as u64 != 0 {
            true => format!("the archive is cut short or damaged before its {what} file"),
            false => format!("the archive has no {what} file. It is cut short, or is not SigMF."),
        })
    };
    let is_meta = |member: &&Member| extension(&member.path) == META;
    let meta = match members.iter().filter(is_meta).collect::<Vec<_>>()[..] {
        [] => return Err(missing(input, ".sigmf-meta")),
        [meta] => meta,
        ref several => {
            return Err(input.invalid(format_args!(
                "the archive holds {} recordings. Unpack it with `tar -xf`, and name one.",
                several.len()
            )));
        }
    };
    let bytes = input.peek(meta.start, meta.length.min(MAX_BYTES as u64 + 1) as usize)?;
    let metadata = Metadata::parse(&input.name, &bytes, datatype)?;

    let named = |member: &&Member| {
        let dataset = metadata.dataset.as_ref();
        dataset.is_some_and(|name| member.path == meta.path.with_file_name(name))
    };
    let usual = |member: &&Member| {
        extension(&member.path) == DATA && member.path.file_stem() == meta.path.file_stem()
    };
    let data = (members.iter().find(named)).or_else(|| members.iter().find(usual));
    let wanted = metadata.dataset.as_deref().unwrap_or(".sigmf-data");
    let data = data.ok_or_else(|| missing(input, &text::excerpt(wanted)))?;
    if data.sparse {
        return Err(input.invalid("the data is stored sparse. Unpack the archive with `tar -xf`."));
    }
    input.skip(data.start)?;
    metadata.locate(input, Some(data.length))
}

/// What surrounds the samples in a written archive. They come last, so that they can stream in.
pub(super) struct Frame {
    name: String,
    metadata: Vec<u8>,
    time: u64,
}

impl Frame {
    pub(super) fn new(path: &Path, metadata: Vec<u8>) -> Self {
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        // A header has 100 bytes for a file's name.
        let fits = |stem: &&str| stem.len() <= 88 && !stem.starts_with('.');
        Self {
            name: stem.filter(fits).unwrap_or("recording").to_owned(),
            metadata,
            time: (SystemTime::UNIX_EPOCH.elapsed()).map_or(0, |time| time.as_secs()),
        }
    }

    /// What precedes `bytes` of samples. It is always of one length.
    pub(super) fn header(&self, bytes: u64) -> io::Result<Vec<u8>> {
        let (name, length) = (&self.name, self.metadata.len());
        let entry = |path: String, kind: EntryType, length: u64| {
            let mut header = tar::Header::new_ustar();
            header.set_path(path)?;
            header.set_entry_type(kind);
            header.set_mode(if kind.is_dir() { 0o755 } else { 0o644 });
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(self.time);
            header.set_size(length);
            header.set_cksum();
            io::Result::Ok(header.as_bytes().to_vec())
        };
        let file = |extension, length| {
            let path = format!("{name}/{name}.{extension}");
            entry(path, EntryType::Regular, length)
        };
        let parts = [
            entry(format!("{name}/"), EntryType::Directory, 0)?,
            file(META, length as u64)?,
            self.metadata.clone(),
            vec![0; length.next_multiple_of(BLOCK) - length],
            file(DATA, bytes)?,
        ];
        Ok(parts.concat())
    }

    /// How many zeros follow `bytes` of samples.
    pub(super) fn trailer(bytes: u64) -> u64 {
        bytes.next_multiple_of(BLOCK as u64) - bytes + 2 * BLOCK as u64
    }
}
