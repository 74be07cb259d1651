//! A stream's bytes over TCP, with nothing added.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use rustix::event::PollFlags;

use super::socket::{attempt, destination, resolve, wait};
use super::{Ledger, Networked, Patience, Traffic};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Status};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Which end of a connection a block is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// It connects when a run starts.
    Client,
    /// It listens from the moment that it is made, and serves one client at a time.
    Server,
}

/// A connection, and the way to get one.
struct Link {
    address: SocketAddr,
    side: Side,
    /// Both are `None` between runs.
    listener: Option<TcpListener>,
    stream: Option<TcpStream>,
}

impl Link {
    fn new(host: &str, port: u16, side: Side) -> Result<Self> {
        let address = match side {
            Side::Client => destination(host, port)?,
            Side::Server => resolve(host, port, false)?,
        };
        let mut link = Self {
            address,
            side,
            listener: None,
            stream: None,
        };
        if side == Side::Server {
            link.open()?;
        }
        Ok(link)
    }

    fn open(&mut self) -> Result<()> {
        let address = self.address;
        if self.side == Side::Client {
            let connected = TcpStream::connect_timeout(&address, CONNECT_TIMEOUT);
            (connected.and_then(|stream| self.adopt(stream)))
                .map_err(Error::system(format!("connect to {address}")))?;
        } else if self.listener.is_none() {
            let prepare = |listener: TcpListener| {
                self.address = listener.local_addr()?;
                self.listener.insert(listener).set_nonblocking(true)
            };
            (TcpListener::bind(address).and_then(prepare))
                .map_err(Error::system(format!("listen for TCP on {address}")))?;
        }
        Ok(())
    }

    fn adopt(&mut self, stream: TcpStream) -> std::io::Result<()> {
        stream.set_nodelay(true)?;
        self.stream.insert(stream).set_nonblocking(true)
    }

    /// Takes a client that is waiting, if it has none.
    fn accept(&mut self) -> Result<()> {
        let (None, Some(listener)) = (&self.stream, &self.listener) else {
            return Ok(());
        };
        match attempt(listener.accept()) {
            Ok(Some((stream, _))) => self.adopt(stream),
            Err(error) if error.kind() != ErrorKind::ConnectionAborted => Err(error),
            _ => Ok(()),
        }
        .map_err(|cause| Error::system(format!("accept a client on {}", self.address))(cause))
    }

    fn close(&mut self) {
        (self.listener, self.stream) = (None, None);
    }
}

/// Sends its input over TCP. Tags are dropped.
pub struct TcpSink {
    item: Item,
    link: Link,
    /// The bytes of the next item that have gone already.
    begun: usize,
    patience: Patience,
    ledger: Ledger,
}

/// Sends vectors of `vlen` items. A server drops them while it has no client, and a client ends
/// when its server leaves. An empty `host` is loopback.
pub fn tcp_sink(
    itemsize: usize,
    vlen: usize,
    host: &str,
    port: u16,
    side: Side,
) -> Result<Handle<TcpSink>> {
    let item = super::vectors(itemsize, vlen);
    Ok(Handle::new(TcpSink {
        item: item.map_err(Error::of("tcp_sink"))?,
        link: Link::new(host, port, side).map_err(Error::of("tcp_sink"))?,
        begun: 0,
        patience: Patience::default(),
        ledger: Ledger::default(),
    }))
}

impl TcpSink {
    /// The port that it listens on, or connects to.
    pub fn port(&self) -> u16 {
        self.link.address.port()
    }
}

impl Block for TcpSink {
    fn name(&self) -> &'static str {
        "tcp_sink"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.begun, self.patience, self.ledger) = Default::default();
        self.link.open()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.link.accept()?;
        let (bytes, size) = (io.inputs[0].slice::<u8>(), self.item.size());
        if io.inputs[0].is_spent() {
            // Its peer should not have to wait for the rest of the run.
            self.link.close();
            return Ok(Status::Done);
        } else if bytes.is_empty() {
            return Ok(Status::Open);
        }
        let Some(stream) = &mut self.link.stream else {
            self.ledger.0.dropped += (bytes.len() / size) as u64;
            io.inputs[0].consume::<u8>(bytes.len());
            return Ok(Status::Open);
        };
        match attempt(stream.write(&bytes[self.begun..])) {
            Ok(Some(count)) => {
                let items = (self.begun + count) / size;
                self.begun = (self.begun + count) % size;
                self.ledger.0.items += items as u64;
                io.inputs[0].consume::<u8>(items * size);
            }
            Ok(None) if self.patience.has_run_out(io.stopping) => self.link.close(),
            Ok(None) => wait(stream, PollFlags::OUT),
            Err(cause) if self.link.side == Side::Client => {
                io.warn(format!(
                    "it ends, since {} has left: {cause}",
                    self.link.address
                ));
                return Ok(Status::Done);
            }
            Err(_) => (self.link.stream, self.begun) = (None, 0),
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.link.close();
        // It is a server's job to carry on without a client, unless none ever came.
        let as_meant = self.link.side == Side::Server && self.ledger.0.items > 0;
        Ok(self.ledger.summary(false).filter(|_| !as_meant))
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for TcpSink {
    fn stats(&self) -> Traffic {
        self.ledger.0
    }
}

/// Emits what comes over one TCP connection, and ends with it.
pub struct TcpSource {
    item: Item,
    link: Link,
    /// The start of the next item.
    begun: Vec<u8>,
    ledger: Ledger,
}

/// Receives items of `itemsize` bytes. An empty `host` is loopback.
pub fn tcp_source(itemsize: usize, host: &str, port: u16, side: Side) -> Result<Handle<TcpSource>> {
    Ok(Handle::new(TcpSource {
        item: Item::bytes(itemsize).map_err(Error::of("tcp_source"))?,
        link: Link::new(host, port, side).map_err(Error::of("tcp_source"))?,
        begun: Vec::new(),
        ledger: Ledger::default(),
    }))
}

impl TcpSource {
    /// The port that it listens on, or connects to.
    pub fn port(&self) -> u16 {
        self.link.address.port()
    }
}

impl Block for TcpSource {
    fn name(&self) -> &'static str {
        "tcp_source"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.begun, self.ledger) = Default::default();
        self.link.open()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.link.accept()?;
        let (room, begun) = (io.outputs[0].slice::<u8>(), self.begun.len());
        if room.is_empty() {
            return Ok(Status::Open);
        }
        let Some(stream) = &mut self.link.stream else {
            (self.link.listener.iter()).for_each(|listener| wait(listener, PollFlags::IN));
            return Ok(Status::Again);
        };
        match attempt(stream.read(&mut room[begun..])) {
            Ok(None) => wait(stream, PollFlags::IN),
            Ok(Some(0)) => {
                if begun > 0 {
                    let why = format!("the stream ends {begun} bytes into an item");
                    self.ledger.malformed(io, why);
                }
                return Ok(Status::Done);
            }
            Ok(Some(count)) if begun + count < self.item.size() => {
                self.begun.extend(&room[begun..begun + count]);
            }
            Ok(Some(count)) => {
                let items = (begun + count) / self.item.size();
                let whole = items * self.item.size();
                room[..begun].copy_from_slice(&self.begun);
                self.begun = room[whole..begun + count].into();
                self.ledger.0.items += items as u64;
                io.outputs[0].produce::<u8>(whole);
            }
            Err(cause) => {
                io.warn(format!("it ends, since its connection broke: {cause}"));
                return Ok(Status::Done);
            }
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.link.close();
        Ok(None)
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for TcpSource {
    fn stats(&self) -> Traffic {
        self.ledger.0
    }
}
