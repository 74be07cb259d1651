//! One block's socket: its options, its address, and the frames that wait to go.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::libzmq::{Frame, Kind, Setting, Socket};
use crate::network::WAIT;
use crate::{Error, Result};

/// libzmq allocates what a frame claims, so it disconnects a peer that claims more than this.
const MAX_FRAME: i64 = 1 << 27;

/// How long a sink that is being dropped waits for what it still has to send, in milliseconds.
const LINGER: i32 = 1_000;

/// Who gets a sink's messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// Every source that is connected at the time. The sink waits for none.
    PubSub,
    /// One source, in turn. The sink waits until there is one with room.
    PushPull,
    /// The source that asks.
    ReqRep,
}

/// What a block may be told. The defaults are GNU Radio's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Options {
    /// The longest wait in one call of `work`, which is held to between 1 and 50 ms.
    pub timeout: Duration,
    /// Whether a stream's tags go with it. Both ends need the same.
    pub pass_tags: bool,
    /// The messages that may queue for a peer, where 0 is any number. `None` is 1,000.
    pub hwm: Option<u32>,
    /// For [`Pattern::PubSub`]: a sink's topic, and what a source's topics start with.
    pub key: String,
    /// For a sink of [`Pattern::PubSub`]: whether a full queue drops messages, or holds the sink up.
    pub drop_on_hwm: bool,
    /// Whether to bind, or to connect. With `None`, sinks bind and sources connect.
    pub bind: Option<bool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Duration::from_millis(100),
            pass_tags: false,
            hwm: None,
            key: String::new(),
            drop_on_hwm: true,
            bind: None,
        }
    }
}

pub(super) struct Endpoint {
    pub(super) kind: Kind,
    pub(super) options: Options,
    pub(super) address: String,
    pub(super) socket: Socket,
    /// For a socket that makes requests: news of peers that will never answer.
    pub(super) departures: Option<Socket>,
    /// What is left of the message that is being sent.
    unsent: VecDeque<Frame>,
}

impl Endpoint {
    pub(super) fn new(kind: Kind, address: &str, options: &Options) -> Result<Self> {
        if !options.key.is_empty() && !matches!(kind, Kind::Pub | Kind::Sub) {
            return Err(Error::Invalid("only PUB and SUB sockets take a key".into()));
        }
        let socket = Socket::new(kind)?;
        let departures = (configure(&socket, kind, address, options))
            .and_then(|()| {
                (kind == Kind::Dealer)
                    .then(|| socket.departures())
                    .transpose()
            })
            .map_err(Error::system("set up a ZeroMQ socket"))?;
        let bind = binds(kind, options);
        let attached = socket.attach(address, bind).map_err(|cause| {
            let action = format!("{} {address:?}", if bind { "bind" } else { "connect to" });
            use rustix::io::Errno;
            match Errno::from_io_error(&cause) {
                None | Some(Errno::INVAL | Errno::NODEV | Errno::PROTONOSUPPORT) => {
                    Error::Invalid(format!(
                        "cannot {action}. An address is like tcp://127.0.0.1:5555 or ipc:///path. \
                         One to bind names this machine by number, or every interface by *."
                    ))
                }
                _ => Error::System { action, cause },
            }
        })?;
        Ok(Self {
            kind,
            options: options.clone(),
            address: attached,
            socket,
            departures,
            unsent: VecDeque::new(),
        })
    }

    /// Prepares for a run, and says whether that took a new socket.
    pub(super) fn start(&mut self) -> Result<bool> {
        if !self.socket.is_inherited() {
            return Ok(false);
        } else if binds(self.kind, &self.options) {
            return Err(Error::Run(format!(
                "it bound {} before this process was forked. Make the block in the process that \
                 runs it.",
                self.address
            )));
        }
        *self = Self::new(self.kind, &self.address, &self.options)?;
        Ok(true)
    }

    /// The frame that comes before a message's own: a topic, or the empty one of a request or reply.
    pub(super) fn envelope(&self) -> Option<&[u8]> {
        let key = self.options.key.as_bytes();
        (self.kind == Kind::Dealer || !key.is_empty()).then_some(key)
    }

    /// Makes `body` the message that [`Endpoint::flush`] sends.
    pub(super) fn post(&mut self, body: Vec<u8>) -> Result<()> {
        let frames = self.envelope().map(Vec::from).into_iter().chain([body]);
        self.unsent = (frames.map(|bytes| self.socket.frame(bytes))).collect::<Result<_>>()?;
        Ok(())
    }

    pub(super) fn is_flushed(&self) -> bool {
        self.unsent.is_empty()
    }

    /// Says whether all of the message has gone, within the timeout.
    pub(super) fn flush(&mut self) -> Result<bool> {
        loop {
            let more = self.unsent.len() > 1;
            let Some(frame) = self.unsent.front_mut() else {
                return Ok(true);
            };
            if !self.socket.send(frame, more)? {
                return Ok(false);
            }
            self.unsent.pop_front();
        }
    }

    /// Forgets the message.
    pub(super) fn withdraw(&mut self) {
        self.unsent.clear();
    }
}

fn is_sink(kind: Kind) -> bool {
    matches!(kind, Kind::Pub | Kind::Push | Kind::Rep)
}

fn binds(kind: Kind, options: &Options) -> bool {
    options.bind.unwrap_or(is_sink(kind))
}

fn configure(socket: &Socket, kind: Kind, address: &str, options: &Options) -> io::Result<()> {
    let timeout = options.timeout.min(WAIT).as_millis().max(1) as i32;
    socket.set(Setting::SendTimeout, timeout)?;
    socket.set(Setting::ReceiveTimeout, timeout)?;
    socket.set(Setting::Ipv6, address.contains('[').into())?;
    socket.set_bytes(Setting::MaxMessageSize, &MAX_FRAME.to_ne_bytes())?;
    // Requests pace a replier. With a short queue, libzmq would drop some of its replies.
    let hwm = options
        .hwm
        .filter(|_| kind != Kind::Rep)
        .map_or(1_000, |hwm| hwm.try_into().unwrap_or(i32::MAX));
    if is_sink(kind) {
        socket.set(Setting::Linger, LINGER)?;
        socket.set(Setting::SendHighWaterMark, hwm)?;
    } else {
        socket.set(Setting::ReceiveHighWaterMark, hwm)?;
    }
    match kind {
        Kind::Pub if !options.drop_on_hwm => socket.set(Setting::NoDrop, 1),
        Kind::Sub => socket.set_bytes(Setting::Subscribe, options.key.as_bytes()),
        _ => Ok(()),
    }
}
