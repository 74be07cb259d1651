//! Reading the frames of a capture, as PSDUs that are ready to send.

use std::fs::File;
use std::io::{self, Chain, Cursor, ErrorKind, Read};
use std::path::Path;

use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption::IfFcsLen;
use pcap_file::pcapng::{Block, PcapNgReader};
use sidecore_host::grouped;

use super::radiotap::{self, HAS_FCS, PADDED};
use crate::file::open_standard_input;
use crate::wifi::{Rate, with_fcs};
use crate::{Error, Result};

const PCAPNG: [u8; 4] = *b"\n\r\r\n";

/// A file whose first bytes have been looked at.
type Peeked = Chain<Cursor<Vec<u8>>, File>;

enum Container {
    Pcap(PcapReader<Peeked>),
    Pcapng(PcapNgReader<Peeked>),
}

/// A packet, as its file has it.
struct Packet {
    link: DataLink,
    /// Whether the file says that frames end with an FCS.
    has_fcs: Option<bool>,
    /// Its length before any was cut off.
    length: usize,
    data: Vec<u8>,
}

/// The frames of a capture, each with an FCS: its own, right or wrong, or else a new one.
///
/// If the file does not say whether frames have one, a frame has if it ends with its own CRC.
/// It ends after its first error.
pub struct Reader {
    name: String,
    container: Option<Container>,
    is_file: bool,
    packets: u64,
    /// The rate that has to carry each frame, and whether in an aggregate.
    carrier: Option<(Rate, bool)>,
}

/// Opens a pcap or pcapng capture of 802.11 frames, with radiotap headers or none. It may be a
/// pipe, or `-` for standard input.
pub fn read(path: impl AsRef<Path>) -> Result<Reader> {
    let (file, name) = match path.as_ref() {
        path if path == Path::new("-") => (open_standard_input(), "standard input".into()),
        path => (File::open(path), path.display().to_string()),
    };
    let failed = || Error::system(format!("read {name}"));
    let (file, mut magic) = (file.map_err(failed())?, Vec::new());
    (&file).take(4).read_to_end(&mut magic).map_err(failed())?;
    let mut reader = Reader {
        is_file: file.metadata().map_err(failed())?.is_file(),
        name,
        container: None,
        packets: 0,
        carrier: None,
    };
    let whole = Cursor::new(magic.clone()).chain(file);
    let opened = match magic[..] {
        [] => return Err(reader.invalid("it is empty")),
        [0x1f, 0x8b, ..] => return Err(reader.invalid("it is compressed. Unpack it with gunzip.")),
        [0xa1, 0xb2, _, _] | [_, _, 0xb2, 0xa1] => {
            (PcapReader::new(whole).map(Container::Pcap)).map_err(|error| reader.damaged(&error))
        }
        _ if magic == PCAPNG => (PcapNgReader::new(whole).map(Container::Pcapng))
            .map_err(|error| reader.damaged(&error)),
        _ => Err(reader.invalid(
            "it is neither pcap nor pcapng. Wireshark saves both, and text2pcap -l 105 makes one \
             from a hex dump.",
        )),
    };
    reader.container = Some(opened?);
    Ok(reader)
}

impl Reader {
    /// The same, to which a frame is an error if it is too long for `rate`, by itself or else in an
    /// aggregate.
    #[must_use]
    pub fn carried_by(self, rate: Rate, is_aggregated: bool) -> Self {
        let carrier = Some((rate, is_aggregated));
        Self { carrier, ..self }
    }

    /// The name that messages use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a regular file, so that reading never waits.
    pub fn is_file(&self) -> bool {
        self.is_file
    }

    fn check_length(&self, psdu: Vec<u8>) -> Result<Vec<u8>, String> {
        let too_long =
            |(rate, is_aggregated): &(Rate, _)| psdu.len() > rate.max_mpdu(*is_aggregated);
        let Some((rate, is_aggregated)) = self.carrier.filter(too_long) else {
            return Ok(psdu);
        };
        Err(format!(
            "has {} bytes with its FCS, and {} carries at most {}",
            grouped(psdu.len() as u64),
            rate.carrier(is_aggregated),
            grouped(rate.max_mpdu(is_aggregated) as u64)
        ))
    }

    fn invalid(&self, problem: impl std::fmt::Display) -> Error {
        Error::Invalid(format!("{}: {problem}", self.name))
    }

    fn damaged(&self, error: &dyn std::error::Error) -> Error {
        let place = match self.packets {
            0 => "before its first packet ends".into(),
            count => format!("after packet {}", grouped(count)),
        };
        match error
            .source()
            .and_then(|cause| cause.downcast_ref::<io::Error>())
        {
            Some(cause) if cause.kind() == ErrorKind::UnexpectedEof => self.invalid(format!(
                "it is cut short {place}. editcap copies the packets that are whole."
            )),
            Some(cause) => Error::Run(format!("cannot read {}: {cause}", self.name)),
            None => self.invalid(format!("it is damaged {place}: {error}")),
        }
    }

    fn packet(&self, container: &mut Container) -> Option<Result<Packet>> {
        match container {
            Container::Pcap(file) => {
                // The type's upper bits may give the FCS's length.
                let code = u32::from(file.header().datalink);
                let packet = file.next_raw_packet()?.map(|packet| Packet {
                    link: DataLink::from(code & 0xffff),
                    has_fcs: (code & 1 << 26 != 0).then_some(code >> 28 != 0),
                    length: packet.orig_len as usize,
                    data: packet.data.into(),
                });
                Some(packet.map_err(|error| self.damaged(&error)))
            }
            Container::Pcapng(file) => loop {
                let (interface, length, mut data): (u32, _, Vec<u8>) = match file.next_block()? {
                    Err(error) => return Some(Err(self.damaged(&error))),
                    Ok((Block::EnhancedPacket(p), _)) => {
                        (p.interface_id, p.original_len, p.data.into())
                    }
                    Ok((Block::Packet(p), _)) => {
                        (p.interface_id.into(), p.original_len, p.data.into())
                    }
                    Ok((Block::SimplePacket(p), _)) => (0, p.original_len, p.data.into()),
                    Ok(_) => continue,
                };
                let Some(interface) = file.interfaces().get(interface as usize) else {
                    return Some(Err(self.invalid("a packet comes before its interface")));
                };
                // A simple packet comes with its padding.
                data.truncate(length as usize);
                return Some(Ok(Packet {
                    link: interface.linktype,
                    has_fcs: interface.options.iter().find_map(|option| match option {
                        IfFcsLen(length) => Some(*length > 0),
                        _ => None,
                    }),
                    length: length as usize,
                    data,
                }));
            },
        }
    }
}

impl Iterator for Reader {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut container = self.container.take()?;
        let psdu = self.packet(&mut container)?.and_then(|packet| {
            self.packets += 1;
            let number = grouped(self.packets);
            (packet.psdu().and_then(|psdu| self.check_length(psdu)))
                .map_err(|problem| self.invalid(format!("packet {number} {problem}")))
        });
        self.container = psdu.is_ok().then_some(container);
        Some(psdu)
    }
}

impl Packet {
    fn psdu(&self) -> Result<Vec<u8>, String> {
        let (flags, frame) = match self.link {
            DataLink::IEEE802_11 => (None, &self.data[..]),
            DataLink::IEEE802_11_RADIOTAP if self.data.len() < self.length => (None, &[][..]),
            DataLink::IEEE802_11_RADIOTAP => {
                radiotap::split(&self.data).ok_or("has a damaged radiotap header")?
            }
            other => {
                return Err(format!(
                    "has link type {} ({other:?}), and only 105 (802.11) and 127 (802.11 with \
                     radiotap) can be sent. Capture in monitor mode.",
                    u32::from(other)
                ));
            }
        };
        if self.data.len() < self.length {
            return Err(format!(
                "had {} bytes, of which only {} were captured. Capture with no snapshot length.",
                self.length,
                self.data.len()
            ));
        }
        let mut frame = frame.to_vec();
        if flags.is_some_and(|flags| flags & PADDED != 0) {
            remove_padding(&mut frame);
        }
        let ends_with_crc = || {
            (frame.split_last_chunk())
                .is_some_and(|(body, fcs)| crc32fast::hash(body) == u32::from_le_bytes(*fcs))
        };
        let said = flags.map(|flags| flags & HAS_FCS != 0).or(self.has_fcs);
        match said.unwrap_or_else(ends_with_crc) {
            _ if frame.is_empty() => Err("holds no frame".into()),
            true => Ok(frame),
            false => Ok(with_fcs(&frame)),
        }
    }
}

/// Takes out what some drivers put after a MAC header to make it a multiple of four bytes.
fn remove_padding(frame: &mut Vec<u8>) {
    let Some([kind, direction]) = frame.first_chunk().copied() else {
        return;
    };
    // Of the frames that have a body, only data frames have such a header.
    let (is_data, has_qos) = (kind & 0x0c == 0x08, kind & 0x80 != 0);
    let has_fourth_address = direction & 3 == 3;
    let header = 24 + 6 * usize::from(has_fourth_address) + 2 * usize::from(has_qos);
    let header = header + 4 * usize::from(has_qos && direction & 0x80 != 0);
    let is_null = kind & 0x40 != 0;
    if is_data && !is_null && !header.is_multiple_of(4) && frame.len() >= header + 2 {
        frame.drain(header..header + 2);
    }
}
