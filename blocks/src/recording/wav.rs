//! WAV and RF64 headers.

use sidecore_host::grouped;

use super::datatype::Kind;
use super::input::Input;
use super::{Datatype, Layout};
use crate::Result;

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;

/// In place of a size that is unknown, or too large.
const UNKNOWN: u64 = 0xffff_ffff;

/// Where SpectraVue's `auxi` chunk, which other recorders adopted, has the centre frequency and
/// then the rate, and the chunk's length.
const AUXI_FREQUENCY: usize = 32;
const AUXI_LENGTH: usize = 164;

/// Up to this many bytes after the samples are a tag or padding, whatever they look like.
pub(super) const SLACK: u64 = 4096;

pub(super) fn has_magic(head: &[u8]) -> bool {
    let riff = [b"RIFF", b"RF64", b"BW64", b"RIFX"];
    riff.iter().any(|magic| head.starts_with(*magic)) && head.get(8..12) == Some(b"WAVE")
}

/// Whether `bytes` start as a chunk does, with a name and a length of at most `room`.
pub(super) fn is_chunk(bytes: &[u8], room: u64) -> bool {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b" _".contains(byte);
    field(bytes, 4, 4).is_some_and(|length| length <= room) && bytes[..4].iter().all(in_name)
}

fn field(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    let bytes = bytes.get(at..at + width)?.iter().rev();
    Some(bytes.fold(0, |value, byte| value << 8 | u64::from(*byte)))
}

/// Reads the header of a file that [`has_magic`], and leaves `input` at the first sample.
pub(super) fn read(input: &mut Input) -> Result<Layout> {
    let (mut layout, channels) = read_channels(input)?;
    match channels {
        1 => layout.doubts.insert(
            0,
            format!(
                "{} has one channel, and IQ has two. It is read as a real signal.",
                input.name
            ),
        ),
        2 => layout.datatype.complex = true,
        _ => return Err(input.invalid(format!(
            "the WAV file has {channels} channels, and IQ has two. Extract the pair that you want."
        ))),
    }
    Ok(layout)
}

/// As [`read`], for any number of channels, which it gives too. The datatype is one channel's.
pub(super) fn read_channels(input: &mut Input) -> Result<(Layout, usize)> {
    if input.take(12)?.starts_with(b"RIFX") {
        return Err(input.invalid("this is big-endian WAV (RIFX). Convert it to ordinary WAV."));
    }
    let (mut format, mut long_size, mut frequency) = (None, None, None);
    let size = loop {
        let header = input.take(8)?;
        let Some(size) = field(&header, 4, 4) else {
            return Err(input.invalid(
                "the WAV file ends before its `data` chunk, so it is cut short. Copy it again.",
            ));
        };
        if !is_chunk(&header, UNKNOWN) && header[..4].iter().any(|byte| !byte.is_ascii_graphic()) {
            return Err(input.invalid("the WAV header is damaged: a chunk has no name"));
        }
        if header.starts_with(b"data") {
            break size;
        }
        let body = input.peek(0, size.min(64) as usize)?;
        match &header[..4] {
            b"fmt " => format = Some(body),
            b"ds64" => long_size = field(&body, 8, 8),
            b"auxi" => frequency = tuned_to(&body),
            _ => {}
        }
        input.skip(size)?;
        // Not every writer pads a chunk of odd length.
        if size % 2 == 1 && input.peek(0, 1)? == [0] {
            input.skip(1)?;
        }
    };
    let format = format.ok_or_else(|| {
        input.invalid("the WAV header is damaged: no `fmt ` chunk comes before the samples")
    })?;
    let (datatype, rate, channels) = samples(&format).map_err(|problem| input.invalid(problem))?;
    let mut doubts = Vec::new();
    let size = long_size.filter(|_| size == UNKNOWN).unwrap_or(size);
    let layout = Layout {
        datatype,
        sample_rate: (rate > 0).then_some(rate as f64),
        frequency,
        bytes: true_size(input, size, &mut doubts)?,
        doubts,
    };
    Ok((layout, channels))
}

/// The centre frequency in an `auxi` chunk. Some recorders put XML there instead.
fn tuned_to(auxi: &[u8]) -> Option<f64> {
    let is_text = matches!(auxi, [b'<' | 0xff | 0xef, ..]);
    let hertz = field(auxi, AUXI_FREQUENCY, 4).filter(|hertz| *hertz > 0 && !is_text)?;
    Some(hertz as f64)
}

/// The datatype, the rate and the channels in a `fmt ` chunk.
fn samples(format: &[u8]) -> Result<(Datatype, u64, usize), String> {
    let short = "the WAV header is damaged: its `fmt ` chunk is too short";
    let get = |at, width| field(format, at, width).ok_or(short);
    let (channels, rate, bits) = (get(2, 2)?, get(4, 4)?, get(14, 2)?);
    let tag = match get(0, 2)? {
        EXTENSIBLE => get(24, 2)?,
        tag => tag,
    };
    let width = bits.div_ceil(8) as usize;
    let kind = match (tag, width) {
        (PCM, 1) => Kind::Unsigned,
        (PCM, 2..=4) => Kind::Signed,
        (FLOAT, 4 | 8) => Kind::Float,
        _ => {
            return Err(format!(
                "the WAV file has encoding {tag:#x} with {bits} bits, which is compressed or \
                 unknown. Convert it to PCM or floating point."
            ));
        }
    };
    let datatype = Datatype {
        complex: false,
        ..Datatype::complex(kind, width)
    };
    Ok((datatype, rate, channels as usize))
}

/// The bytes of samples, given the header's `size`, which recorders let wrap past 4 GiB, or never
/// come back to fill in. `None` if they run to the end.
fn true_size(input: &mut Input, size: u64, doubts: &mut Vec<String>) -> Result<Option<u64>> {
    // Programs that write to a pipe put about 2^31 there.
    let placeholder = matches!(size, 0 | 0x7fff_eff0..=0x8000_0000 | 0xffff_ff00..=UNKNOWN);
    let Some(left) = input.left().filter(|left| *left >= size) else {
        return Ok(Some(size).filter(|_| !placeholder));
    };
    let after = (left - size) % (1 << 32);
    let unwrapped = left - after;
    let next = input.peek(unwrapped + unwrapped % 2, 8)?;
    if is_chunk(&next, after) || (after <= SLACK && unwrapped > 0) {
        return Ok(Some(unwrapped));
    }
    if !placeholder {
        doubts.push(overlong(&input.name));
    }
    Ok(None)
}

/// The warning for samples that go on past the size in the header.
pub(super) fn overlong(name: &str) -> String {
    format!(
        "{name} holds more samples than its header says, as when a recorder is not stopped \
         properly. All of them are read."
    )
}

/// The warning for a file that holds fewer samples than it `promised`.
pub(super) fn cut_short(name: &str, promised: u64, there: u64) -> String {
    format!(
        "{name} is cut short: its header promises {} samples, and it holds {}",
        grouped(promised),
        grouped(there)
    )
}

/// What a written header says.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) datatype: Datatype,
    pub(super) channels: usize,
    /// Whether it keeps room to become RF64.
    pub(super) may_grow: bool,
    pub(super) sample_rate: u32,
    pub(super) frequency: Option<u32>,
}

impl Header {
    /// The bytes in a sample of every channel.
    pub(super) fn frame(&self) -> usize {
        self.channels * self.datatype.width
    }

    /// The header for `bytes` of samples, or for a stream. It is always of one length.
    ///
    /// One that may grow becomes RF64 past 4 GiB, for which a `JUNK` chunk keeps room. Another has
    /// the 44 bytes that every player knows, and there gives its size as unknown.
    pub(super) fn encode(&self, bytes: Option<u64>) -> Vec<u8> {
        let (datatype, rate) = (self.datatype, u64::from(self.sample_rate));
        let (size, float) = (self.frame() as u64, datatype.kind == Kind::Float);
        let format = [
            (if float { FLOAT } else { PCM }, 2),
            (self.channels as u64, 2),
            (rate, 4),
            ((rate * size).min(UNKNOWN), 4),
            (size, 2),
            (8 * datatype.width as u64, 2),
            (0, if float { 2 } else { 0 }),
        ];
        let mut chunks = chunk(b"fmt ", &fields(&format));
        if let Some(frequency) = self.frequency {
            let mut auxi = vec![0; AUXI_FREQUENCY];
            auxi.extend(fields(&[(frequency.into(), 4), (rate, 4)]));
            auxi.resize(AUXI_LENGTH, 0);
            chunks.extend(chunk(b"auxi", &auxi));
        }

        let room = if self.may_grow { 36 } else { 0 };
        let data = bytes.unwrap_or(UNKNOWN);
        let whole = data + (4 + room + chunks.len() + 8) as u64;
        let long = self.may_grow && bytes.is_some() && whole >= UNKNOWN;
        let sizes = match long {
            true => chunk(
                b"ds64",
                &fields(&[(whole, 8), (data, 8), (data / size, 8), (0, 4)]),
            ),
            false => chunk(b"JUNK", &[0; 28]),
        };
        let short = |size| fields(&[(if whole < UNKNOWN { size } else { UNKNOWN }, 4)]);
        let magic: &[u8] = if long { b"RF64" } else { b"RIFF" };
        let (whole, sizes, data) = (short(whole), &sizes[..room], short(data));
        [magic, &whole, b"WAVE", sizes, &chunks, b"data", &data].concat()
    }
}

/// Each value in so many bytes.
fn fields(fields: &[(u64, usize)]) -> Vec<u8> {
    let bytes = |&(value, width): &(u64, usize)| value.to_le_bytes().into_iter().take(width);
    fields.iter().flat_map(bytes).collect()
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn past_4_gib_the_header_becomes_rf64_and_keeps_its_length() {
        let header = Header {
            datatype: Datatype::CI16,
            channels: 2,
            may_grow: true,
            sample_rate: 48_000,
            frequency: None,
        };
        let long = header.encode(Some(1 << 32));
        let expected: [&[u8]; 5] = [
            b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0",
            b"\x48\0\0\0\x01\0\0\0\0\0\0\0\x01\0\0\0",
            b"\0\0\0\x40\0\0\0\0\0\0\0\0",
            b"fmt \x10\0\0\0\x01\0\x02\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x10\0",
            b"data\xff\xff\xff\xff",
        ];
        assert_eq!(long, expected.concat());
        assert_eq!(header.encode(None).len(), long.len());
    }
}
