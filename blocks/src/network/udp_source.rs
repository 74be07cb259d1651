//! Receiving a stream from datagrams.

use std::net::{SocketAddr, UdpSocket};
use std::ops::Range;
use std::time::Instant;

use rustix::event::PollFlags;
use rustix::net::sockopt::set_socket_recv_buffer_size;

use super::datagram::Content;
use super::sequence::Sequence;
use super::socket::{attempt, resolve, wait};
use super::{Datagrams, Ledger, Networked, Traffic, WAIT};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Output, Result, Status};

const NAME: &str = "udp_source";

/// What is asked of the kernel, which grants up to `net.core.rmem_max`.
const RECEIVE_BUFFER: usize = 16 << 20;
/// The most datagrams in one call of `work`.
const BATCH: usize = 256;
/// The most missed datagrams in a row that zeros stand in for.
const MAX_FILLED: u64 = 256;

/// Where a [`udp_source`] listens, and what it does about datagrams that do not come.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listening {
    /// The address to listen on. Empty is loopback, and `0.0.0.0` or `::` every interface.
    pub host: String,
    /// Whether loopback, or a host's name, means its IPv6 address.
    pub ipv6: bool,
    /// Whether missed and late datagrams give a warning. They are counted in any case.
    pub notify_missed: bool,
    /// Whether zeros stand in for up to 256 missed datagrams, and flow after 50 ms of silence.
    pub source_zeros: bool,
    /// Whether an empty datagram ends the stream.
    pub eof: bool,
}

impl Default for Listening {
    fn default() -> Self {
        Self {
            host: String::new(),
            ipv6: false,
            notify_missed: true,
            source_zeros: false,
            eof: true,
        }
    }
}

/// Emits the items of the datagrams that reach its port.
pub struct UdpSource {
    item: Item,
    datagrams: Datagrams,
    listening: Listening,
    address: SocketAddr,
    /// `None` between runs, when the port is free for others.
    socket: Option<UdpSocket>,
    /// Room for any datagram, and the part of it that is still to be emitted, after `zeros` bytes.
    buffer: Vec<u8>,
    unread: Range<usize>,
    zeros: usize,
    sequence: Sequence,
    /// When items last came, and whether zeros have stood in for the silence since.
    heard: (Instant, bool),
    ledger: Ledger,
}

/// Listens on `port` from now on. Port 0 takes a free one: see [`UdpSource::port`].
pub fn udp_source(
    itemsize: usize,
    vlen: usize,
    port: u16,
    datagrams: Datagrams,
    listening: Listening,
) -> Result<Handle<UdpSource>> {
    let item = datagrams.item(itemsize, vlen).map_err(Error::of(NAME))?;
    let (socket, address) = listen(resolve(&listening.host, port, listening.ipv6)?)?;
    Ok(Handle::new(UdpSource {
        item,
        datagrams,
        listening,
        address,
        socket: Some(socket),
        buffer: vec![0; 1 << 16],
        unread: 0..0,
        zeros: 0,
        sequence: Sequence::default(),
        heard: (Instant::now(), false),
        ledger: Ledger::default(),
    }))
}

fn listen(address: SocketAddr) -> Result<(UdpSocket, SocketAddr)> {
    let prepare = |socket: UdpSocket| {
        socket.set_nonblocking(true)?;
        set_socket_recv_buffer_size(&socket, RECEIVE_BUFFER)?;
        socket.local_addr().map(|address| (socket, address))
    };
    (UdpSocket::bind(address).and_then(prepare))
        .map_err(Error::system(format!("listen for UDP on {address}")))
}

impl UdpSource {
    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.address.port()
    }

    /// Emits what it owes, and says whether there is room for more.
    fn emit(&mut self, output: &mut Output<'_>) -> bool {
        let room = output.slice::<u8>();
        let (zeros, room) = room.split_at_mut(self.zeros.min(room.len()));
        let (filled, copied) = (zeros.len(), self.unread.len().min(room.len()));
        zeros.fill(0);
        room[..copied].copy_from_slice(&self.buffer[self.unread.start..][..copied]);
        self.zeros -= filled;
        self.unread.start += copied;
        output.produce::<u8>(filled + copied);
        !output.slice::<u8>().is_empty()
    }

    /// Takes in the datagram in the buffer, and says whether it ends the stream.
    fn take(&mut self, length: usize, sender: SocketAddr, io: &mut Io<'_>) -> bool {
        match (self.datagrams).examine(&self.buffer[..length], self.item.size()) {
            Err(why) => self.ledger.malformed(io, why),
            Ok(Content::End) => return self.listening.eof,
            Ok(Content::Filler) => {}
            Ok(Content::Items(number)) => {
                match number.map_or(Some(0), |number| self.sequence.admit(sender, number)) {
                    None => self.ledger.0.late += 1,
                    Some(missed) => self.accept(length, missed, io),
                }
            }
        }
        false
    }

    fn accept(&mut self, length: usize, missed: u64, io: &mut Io<'_>) {
        if missed > 0 && self.ledger.0.missed == 0 && self.listening.notify_missed {
            io.warn(
                "datagrams are being missed. Throttle the sender, or raise net.core.rmem_max."
                    .into(),
            );
        }
        if self.listening.source_zeros && missed <= MAX_FILLED && !self.heard.1 {
            self.zeros = missed as usize * self.datagrams.data();
        }
        self.unread = self.datagrams.header.size()..length;
        self.heard = (Instant::now(), false);
        self.ledger.0.missed = self.ledger.0.missed.saturating_add(missed);
        self.ledger.packet(self.unread.len() / self.item.size());
    }
}

impl Block for UdpSource {
    fn name(&self) -> &'static str {
        NAME
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        if self.socket.is_none() {
            self.socket = Some(listen(self.address)?.0);
        }
        (self.unread, self.zeros, self.sequence, self.ledger) = Default::default();
        self.heard = (Instant::now(), false);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let start = io.outputs[0].position();
        for _ in 0..BATCH {
            if !self.emit(&mut io.outputs[0]) {
                return Ok(Status::Open);
            }
            let Some(socket) = &self.socket else {
                return Ok(Status::Done);
            };
            let received = attempt(socket.recv_from(&mut self.buffer))
                .map_err(|cause| Error::system(format!("receive on {}", self.address))(cause))?;
            if let Some((length, sender)) = received {
                if self.take(length, sender, io) {
                    return Ok(Status::Done);
                }
                continue;
            }
            if self.listening.source_zeros && self.heard.0.elapsed() >= WAIT {
                (self.zeros, self.heard.1) = (self.datagrams.data(), true);
                continue;
            }
            if io.outputs[0].position() == start {
                wait(socket, PollFlags::IN);
            }
            break;
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.socket = None;
        Ok(self.ledger.summary(self.listening.notify_missed))
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for UdpSource {
    fn stats(&self) -> Traffic {
        self.ledger.0
    }
}
