//! Sending a stream as datagrams.

use std::io::{self, IoSlice};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use rustix::event::PollFlags;
use rustix::net::{MMsgHdr, SendAncillaryBuffer, SendFlags, SocketAddrAny, sendmmsg};

use super::socket::{attempt, destination, wait};
use super::{Datagrams, Header, Ledger, Networked, Patience, Traffic};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Status};

const NAME: &str = "udp_sink";

/// The most datagrams in one system call.
const BATCH: usize = 64;

/// Sends its input in datagrams. Tags are dropped.
pub struct UdpSink {
    item: Item,
    datagrams: Datagrams,
    send_eof: bool,
    socket: UdpSocket,
    to: SocketAddr,
    /// The number of the latest datagram.
    sequence: u64,
    /// The sizes of the datagrams of zeros that are to follow the stream, last first.
    closing: Vec<usize>,
    patience: Patience,
    ledger: Ledger,
}

/// Sends vectors of `vlen` items to `host`. With `send_eof`, three empty datagrams follow them.
pub fn udp_sink(
    itemsize: usize,
    vlen: usize,
    host: &str,
    port: u16,
    datagrams: Datagrams,
    send_eof: bool,
) -> Result<Handle<UdpSink>> {
    let item = datagrams.item(itemsize, vlen).map_err(Error::of(NAME))?;
    let to = destination(host, port).map_err(Error::of(NAME))?;
    let from: IpAddr = match (to.is_ipv6(), to.ip().is_loopback()) {
        (false, true) => Ipv4Addr::LOCALHOST.into(),
        (false, false) => Ipv4Addr::UNSPECIFIED.into(),
        (true, true) => Ipv6Addr::LOCALHOST.into(),
        (true, false) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok(Handle::new(UdpSink {
        item,
        datagrams,
        send_eof,
        socket: UdpSocket::bind((from, 0)).map_err(Error::system("make a UDP socket"))?,
        to,
        sequence: 0,
        closing: Vec::new(),
        patience: Patience::default(),
        ledger: Ledger::default(),
    }))
}

impl UdpSink {
    /// Sends the first of `datagrams`, each a header and data, and says how many.
    fn send(&self, datagrams: &[[IoSlice<'_>; 2]]) -> Result<usize> {
        let to = SocketAddrAny::from(self.to);
        let mut controls: [SendAncillaryBuffer; BATCH] =
            std::array::from_fn(|_| Default::default());
        let mut messages: Vec<_> = (datagrams.iter().zip(&mut controls))
            .map(|(parts, control)| MMsgHdr::new_with_addr(&to, parts, control))
            .collect();
        let sent = sendmmsg(&self.socket, &mut messages, SendFlags::DONTWAIT);
        let sent = attempt(sent.map_err(io::Error::from))
            .map_err(|cause| Error::system(format!("send to {}", self.to))(cause))?;
        if sent.is_none() {
            wait(&self.socket, PollFlags::OUT);
        }
        Ok(sent.unwrap_or(0))
    }

    /// Sends the first of `bytes`, and says how many.
    fn send_items(&mut self, bytes: &[u8]) -> Result<usize> {
        let (header, full) = (self.datagrams.header, self.datagrams.data());
        let chunks = || bytes.chunks(full).take(BATCH);
        let headers: Vec<_> = (chunks().zip(self.sequence + 1..))
            .map(|(data, number)| header.bytes(number, data.len()))
            .collect();
        let datagrams: Vec<_> = (headers.iter().zip(chunks()))
            .map(|(bytes, data)| [&bytes[..header.size()], data].map(IoSlice::new))
            .collect();
        let sent = self.send(&datagrams)?;
        for data in chunks().take(sent) {
            self.sequence += 1;
            self.ledger.packet(data.len() / self.item.size());
            if data.len() < full && header != Header::None {
                self.closing.push(full - data.len());
            }
        }
        Ok(bytes.len().min(sent * full))
    }
}

impl Block for UdpSink {
    fn name(&self) -> &'static str {
        NAME
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.patience, self.ledger) = Default::default();
        self.closing = vec![0; if self.send_eof { 3 } else { 0 }];
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        let bytes = input.slice::<u8>();
        let kept = if input.is_last() {
            0
        } else {
            bytes.len() % self.datagrams.data()
        };
        let sent = if bytes.len() > kept {
            self.send_items(&bytes[..bytes.len() - kept])?
        } else if !input.is_last() {
            return Ok(Status::Open);
        } else if let Some(&size) = self.closing.last() {
            let sent = self.send(&[[&[][..], &vec![0; size]].map(IoSlice::new)])?;
            self.closing.truncate(self.closing.len() - sent);
            sent
        } else {
            return Ok(Status::Done);
        };
        input.consume::<u8>(sent.min(bytes.len()));
        if sent == 0 && self.patience.has_run_out(io.stopping) {
            self.ledger.0.dropped += (bytes.len() / self.item.size()) as u64;
            return Ok(Status::Done);
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.ledger.summary(false))
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for UdpSink {
    fn stats(&self) -> Traffic {
        self.ledger.0
    }
}
