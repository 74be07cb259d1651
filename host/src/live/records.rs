//! From the bytes that the firmware's taps send to chunks.

use std::collections::BTreeMap;

use sidecore_ipc::live::Record;
use zerocopy::FromBytes;

use super::Chunk;
use crate::Format;
use crate::program::TapScale;

/// Bytes of one input's records that are put in order together, at most.
const MOST_BYTES: usize = 8 << 20;

/// The items that each tap has sent.
pub(crate) type Counts = BTreeMap<u32, u64>;

#[derive(Default)]
pub(crate) struct Records {
    /// Of the running program.
    pub(crate) scales: Vec<TapScale>,
    pub(crate) counts: Counts,
    pub(crate) unread: Vec<u8>,
    /// Each with its tap, and an index that counts as `counts` does.
    pub(super) chunks: Vec<(u32, Chunk)>,
}

impl Records {
    /// Reads the whole records, if an input `has_ended` or there are many. False if they are wrong.
    #[must_use]
    pub(crate) fn read(&mut self, has_ended: bool) -> bool {
        if self.unread.is_empty() || !has_ended && self.unread.len() < MOST_BYTES {
            return true;
        }
        let (mut rest, mut records) = (&self.unread[..], Vec::new());
        while let Ok((record, after)) = Record::read_from_prefix(rest)
            && let Some((bytes, after)) = after.split_at_checked(record.bytes as usize)
        {
            let is_whole = |format: &Format| {
                let firing = (record.width as usize).saturating_mul(format.size());
                firing > 0 && bytes.len().is_multiple_of(firing)
            };
            let Some(format) = Format::from_code(record.format).filter(is_whole) else {
                return false;
            };
            records.push((record, format, bytes));
            rest = after;
        }
        // The states of one tap may have atoms of their own, which are emptied one after another.
        records.sort_by_key(|(record, ..)| (record.visit.position, record.visit.idle));
        for (
            Record {
                visit, tap, width, ..
            },
            format,
            bytes,
        ) in records
        {
            let is_it = |scale: &&TapScale| {
                scale.tap == tap
                    && (scale.state.as_ref()).is_none_or(|(state, _)| *state == visit.state)
            };
            let Some(scale) = self.scales.iter().find(is_it) else {
                continue;
            };
            let count = self.counts.entry(tap).or_default();
            let chunk = Chunk {
                bytes: bytes.into(),
                format,
                width: width as usize,
                unit: scale.unit,
                scale: scale.input,
                index: *count,
                position: visit.position,
                state: scale.state.as_ref().map(|(_, name)| name.clone()),
                idle: visit.idle,
            };
            *count += chunk.items() as u64;
            self.chunks.push((tap, chunk));
        }
        let used = self.unread.len() - rest.len();
        self.unread.drain(..used);
        !has_ended || self.unread.is_empty()
    }
}
