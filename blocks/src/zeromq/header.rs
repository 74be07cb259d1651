//! The tags that come before a message's items.
//!
//! A `u16` of 0x5FF0, a `u8` of 1, the first item's offset and the number of tags. Then for each
//! tag its offset, and its key, value and source as serialised PMTs. Offsets and the number are
//! `u64`, and all is in the machine's own byte order.

use crate::pmt::Reader;
use crate::{Error, Result, Tag};

const MAGIC: [u8; 2] = 0x5FF0_u16.to_ne_bytes();
const VERSION: u8 = 1;
/// An offset and three values of one byte.
const SMALLEST_TAG: usize = 11;

/// Appends the header for items from `offset` on.
pub(super) fn write(offset: u64, tags: &[Tag], out: &mut Vec<u8>) -> Result<()> {
    out.extend(MAGIC);
    out.push(VERSION);
    out.extend(offset.to_ne_bytes());
    out.extend((tags.len() as u64).to_ne_bytes());
    for tag in tags {
        out.extend(tag.offset.to_ne_bytes());
        for value in [&tag.key, &tag.value, &tag.source] {
            value.write(out)?;
        }
    }
    Ok(())
}

/// The tags in order, with offsets from the message's first item, and the bytes that follow them.
pub(super) fn read(bytes: &[u8]) -> Result<(Vec<Tag>, &[u8])> {
    let rest = match bytes.strip_prefix(&MAGIC) {
        Some([VERSION, rest @ ..]) => Ok(rest),
        Some([version, ..]) => Err(format!("its header has version {version}, not {VERSION}")),
        _ => Err("it has no header. Both ends need the same pass_tags and key.".into()),
    };
    let mut reader = Reader::new(rest.map_err(Error::Invalid)?);
    let (first, count) = (number(&mut reader)?, number(&mut reader)?);
    if count > (reader.rest.len() / SMALLEST_TAG) as u64 {
        let size = bytes.len();
        return Err(Error::Invalid(format!(
            "it claims {count} tags in {size} bytes"
        )));
    }
    let mut tags = Vec::new();
    for _ in 0..count {
        tags.push(Tag {
            offset: number(&mut reader)?.wrapping_sub(first),
            key: reader.value()?,
            value: reader.value()?,
            source: reader.value()?,
        });
    }
    tags.sort_by_key(|tag| tag.offset);
    Ok((tags, reader.rest))
}

fn number(reader: &mut Reader<'_>) -> Result<u64> {
    let cut_short = || Error::Invalid("its header is cut short".into());
    let (bytes, rest) = reader.rest.split_first_chunk().ok_or_else(cut_short)?;
    reader.rest = rest;
    Ok(u64::from_ne_bytes(*bytes))
}
