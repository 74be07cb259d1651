//! Cutting a stream into bursts, by its tags.

use super::Timing;
use crate::{Error, Input, Pmt, Result, Tag};

/// The samples at the front of an input that can go to a radio in one call.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) samples: usize,
    pub(super) timing: Timing,
    /// Whether a tag says that its first sample starts a burst.
    pub(super) starts_burst: bool,
}

/// Follows the tags `tx_time`, `tx_sob` and `tx_eob`, and a length tag if one is named.
#[derive(Default)]
pub(super) struct Bursts {
    pub(super) length_key: Option<String>,
    /// The offset after the latest burst that had a length.
    pub(super) end: u64,
}

fn is(tag: &Tag, key: &str) -> bool {
    tag.key.text() == Some(key) && tag.value != Pmt::Bool(false)
}

fn malformed(tag: &Tag, needs: &str) -> Error {
    Error::Invalid(format!(
        "the {} tag on sample {} is {}, and must be {needs}",
        tag.key.text().unwrap_or_default(),
        tag.offset,
        tag.value
    ))
}

/// The nanoseconds of a `tx_time` tag.
fn time(tag: &Tag) -> Result<i64> {
    let parts = match &tag.value {
        Pmt::Tuple(parts) if parts.len() == 2 => parts[0].number().zip(parts[1].number()),
        Pmt::Pair(parts) => parts.0.number().zip(parts.1.number()),
        _ => None,
    };
    // Apart, since a double cannot hold today's date to the nanosecond.
    let nanoseconds = |(whole, fraction): (f64, f64)| {
        let usable = whole >= 0.0 && whole.fract() == 0.0 && fraction >= 0.0;
        let whole = (whole as i64)
            .checked_mul(1_000_000_000)
            .filter(|_| usable)?;
        whole.checked_add((fraction * 1e9).round() as i64)
    };
    (parts.and_then(nanoseconds))
        .ok_or_else(|| malformed(tag, "a tuple of whole seconds and a fraction"))
}

impl Bursts {
    /// The next piece of the `available` samples of `input`, after which the stream may be `over`.
    /// Until some are consumed, it may be asked again.
    pub(super) fn next(
        &mut self,
        input: &Input<'_>,
        available: usize,
        over: bool,
    ) -> Result<Piece> {
        let start = input.position();
        let (mut end, mut ends_burst) = (start + available as u64, over);
        let mut cut = |at: u64, ending: bool| {
            if at <= end {
                (ends_burst, end) = (ending || at == end && ends_burst, at);
            }
        };
        let (mut first_time, mut starts_burst) = (None, false);
        for tag in input.tags() {
            let has_length = self.length_key.as_ref().is_some_and(|key| is(tag, key));
            let starts = has_length || is(tag, "tx_sob");
            if is(tag, "tx_eob") {
                cut(tag.offset + 1, true);
            } else if tag.offset > start {
                if starts || is(tag, "tx_time") {
                    cut(tag.offset, starts);
                }
            } else if is(tag, "tx_time") {
                first_time = Some(time(tag)?);
            } else if has_length {
                let length = tag
                    .value
                    .number()
                    .filter(|length| *length >= 1.0 && length.fract() == 0.0);
                let length = length.ok_or_else(|| malformed(tag, "a whole number from 1 up"))?;
                self.end = start.saturating_add(length as u64);
            }
            starts_burst |= starts && tag.offset == start;
        }
        if let Some(key) = &self.length_key {
            if self.end <= start {
                return Err(Error::Invalid(format!(
                    "sample {start} belongs to no burst: it has no {key:?} tag. Tag it, or name no length tag."
                )));
            }
            cut(self.end, true);
        }
        Ok(Piece {
            samples: (end - start) as usize,
            timing: Timing {
                time: first_time,
                ends_burst,
            },
            starts_burst,
        })
    }
}
