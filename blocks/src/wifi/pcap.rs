//! Frames in capture files: written as pcap with radiotap headers, and read from pcap and pcapng.

mod radiotap;
mod reader;

use std::time::Duration;

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};
use pcap_file::{DataLink, Endianness};

use super::{Frame, Tuning};
use crate::{Error, Result};
pub use reader::{Reader, read};

/// The longest record that a file announces. 802.11n's longest frame exceeds the usual 65,535.
const SNAPSHOT: u32 = 1 << 18;

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Run(format!("cannot make a pcap record: {error}"))
}

fn writer() -> Result<PcapWriter<Vec<u8>>> {
    let header = PcapHeader {
        datalink: DataLink::IEEE802_11_RADIOTAP,
        snaplen: SNAPSHOT,
        ts_resolution: PcapTsResolution::MicroSecond,
        endianness: Endianness::Little,
        ..PcapHeader::default()
    };
    PcapWriter::with_header(Vec::new(), header).map_err(failed)
}

/// The start of a pcap file.
pub fn header() -> Result<Vec<u8>> {
    Ok(writer()?.into_inner())
}

/// The record of a frame that a receiver with this `tuning` found. Time counts from sample 0.
pub fn packet(frame: &Frame, tuning: &Tuning) -> Result<Vec<u8>> {
    let start = frame.sample as f64 / tuning.sample_rate;
    let microseconds = |seconds: f64| (seconds * 1e6).round() as u64;
    let data_at = microseconds(start + frame.rate.preamble() as f64 / frame.bandwidth);
    let mut data = radiotap::header(frame, tuning, data_at);
    data.extend(&frame.psdu);

    let time = Duration::from_micros(microseconds(start));
    let packet = PcapPacket::new(time, data.len() as u32, data).map_err(failed)?;
    let mut writer = writer()?;
    let length = writer.write_packet(&packet).map_err(failed)?;
    let mut file = writer.into_inner();
    Ok(file.split_off(file.len() - length))
}
