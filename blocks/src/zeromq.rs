//! Streams, tags and messages over ZeroMQ, as GNU Radio's `zeromq` blocks send them.
//!
//! libzmq loads when the first block is made. A block binds or connects at once, and stays so
//! between runs.
//!
//! ```no_run
//! use sidecore_blocks::zeromq::{self, Options};
//!
//! let options = Options { pass_tags: true, ..Options::default() };
//! let sink = zeromq::push_sink(8, 1, "tcp://127.0.0.1:0", &options)?;
//! let source = zeromq::pull_source(8, 1, sink.lock().last_endpoint(), &options)?;
//! # Ok::<(), sidecore_blocks::Error>(())
//! ```

mod endpoint;
mod header;
mod inbox;
mod libzmq;
mod messages;
mod outbox;
mod stream;

pub use endpoint::{Options, Pattern};
pub use libzmq::version;
pub use messages::{MessageSink, MessageSource, message_sink, message_source};
pub use stream::{Sink, Source, sink, source};

use crate::{Handle, Result};

macro_rules! named {
    ($pattern:ident: $sink:ident, $source:ident, $msg_sink:ident, $msg_source:ident) => {
        #[doc = concat!("A [`sink`] of [`Pattern::", stringify!($pattern), "`].")]
        pub fn $sink(
            itemsize: usize,
            vlen: usize,
            address: &str,
            options: &Options,
        ) -> Result<Handle<Sink>> {
            sink(Pattern::$pattern, itemsize, vlen, address, options)
        }

        #[doc = concat!("A [`source`] of [`Pattern::", stringify!($pattern), "`].")]
        pub fn $source(
            itemsize: usize,
            vlen: usize,
            address: &str,
            options: &Options,
        ) -> Result<Handle<Source>> {
            source(Pattern::$pattern, itemsize, vlen, address, options)
        }

        #[doc = concat!("A [`message_sink`] of [`Pattern::", stringify!($pattern), "`].")]
        pub fn $msg_sink(address: &str, options: &Options) -> Result<Handle<MessageSink>> {
            message_sink(Pattern::$pattern, address, options)
        }

        #[doc = concat!("A [`message_source`] of [`Pattern::", stringify!($pattern), "`].")]
        pub fn $msg_source(address: &str, options: &Options) -> Result<Handle<MessageSource>> {
            message_source(Pattern::$pattern, address, options)
        }
    };
}

named!(PubSub: pub_sink, sub_source, pub_msg_sink, sub_msg_source);
named!(PushPull: push_sink, pull_source, push_msg_sink, pull_msg_source);
named!(ReqRep: rep_sink, req_source, rep_msg_sink, req_msg_source);
