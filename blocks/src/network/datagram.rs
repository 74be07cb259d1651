//! The layout of a datagram.
//!
//! GNU Radio's receiver joins what arrives, and cuts it into equal datagrams again. So a last,
//! short datagram with a header is followed by a filler of zeros, which keeps it in step.

use crate::{Error, Item, Result};

/// The most that UDP carries over IPv4.
const MAX_SIZE: usize = 65_507;

/// What comes before a datagram's items. Its numbers are in the machine's own byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    /// Nothing: GNU Radio's type 0.
    None,
    /// A `u64` that counts from 1: type 1.
    Sequence,
    /// That, the datagram's size as a `u16`, and padding to 16 bytes: type 2.
    SequenceAndSize,
}

impl TryFrom<u64> for Header {
    type Error = Error;

    fn try_from(header_type: u64) -> Result<Self> {
        match header_type {
            0 => Ok(Self::None),
            1 => Ok(Self::Sequence),
            2 => Ok(Self::SequenceAndSize),
            _ => Err(Error::Invalid(format!(
                "header_type is {header_type}. Use 0 (none), 1 (a sequence number) or 2 (that and \
                 a size): the CRC, CHDR and ATA headers are not supported."
            ))),
        }
    }
}

impl Header {
    pub(super) fn size(self) -> usize {
        match self {
            Self::None => 0,
            Self::Sequence => 8,
            Self::SequenceAndSize => 16,
        }
    }

    /// The header is the first [`Header::size`] of these bytes.
    pub(super) fn bytes(self, sequence: u64, data: usize) -> [u8; 16] {
        let mut bytes = [0; 16];
        bytes[..8].copy_from_slice(&sequence.to_ne_bytes());
        // No datagram is larger than `MAX_SIZE`.
        bytes[8..10].copy_from_slice(&((self.size() + data) as u16).to_ne_bytes());
        bytes
    }
}

/// How a stream is cut up. Both ends need the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datagrams {
    /// What comes before the items.
    pub header: Header,
    /// The bytes in each, with the header: GNU Radio's `payloadsize`. Ethernet carries 1,472.
    pub size: usize,
}

/// What a datagram turns out to be.
pub(super) enum Content {
    /// Whole items follow the header, which may give a sequence number.
    Items(Option<u64>),
    Filler,
    End,
}

impl Datagrams {
    /// The bytes of items in a full one.
    pub(super) fn data(self) -> usize {
        self.size - self.header.size()
    }

    /// The type of the port, if whole items of it fill a datagram.
    pub(super) fn item(self, itemsize: usize, vlen: usize) -> Result<Item> {
        let item = super::vectors(itemsize, vlen)?;
        let (size, header, each) = (self.size, self.header.size(), item.size());
        let count = (size.min(MAX_SIZE).saturating_sub(header) / each).max(1);
        match header + count * each {
            nearest if nearest > MAX_SIZE => Err(Error::Invalid(format!(
                "an item of {each} bytes fits no datagram. Use vector_to_stream, or ZeroMQ."
            ))),
            nearest if nearest != size => Err(Error::Invalid(format!(
                "payloadsize is {size}, and must be the header's {header} bytes and whole items of \
                 {each}, up to {MAX_SIZE} in all. Use {nearest}."
            ))),
            _ => Ok(item),
        }
    }

    /// Checks a datagram that claims to hold items of `item` bytes.
    pub(super) fn examine(self, bytes: &[u8], item: usize) -> Result<Content, String> {
        let (length, header) = (bytes.len(), self.header.size());
        if length == 0 {
            return Ok(Content::End);
        } else if header > 0 && length < self.size && bytes.iter().all(|byte| *byte == 0) {
            return Ok(Content::Filler);
        }
        let fault = if length < header {
            format!("fewer than its header's {header}")
        } else if header > 0 && length > self.size {
            format!("and payloadsize is {}", self.size)
        } else if self.header == Header::SequenceAndSize
            && let claimed = u16::from_ne_bytes([bytes[8], bytes[9]])
            && usize::from(claimed) != length
        {
            format!("and its header says {claimed}")
        } else if !(length - header).is_multiple_of(item) {
            format!("which are not a header of {header} and whole items of {item}")
        } else {
            let sequence = bytes[..header].first_chunk().copied();
            return Ok(Content::Items(sequence.map(u64::from_ne_bytes)));
        };
        Err(format!(
            "it has {length} bytes, {fault}. Both ends need the same item size, header_type and \
             payloadsize."
        ))
    }
}
