//! A safe face on the little of libzmq that the blocks need.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{io, ptr};

use crate::native::{Native, copy_text, functions};
use crate::{Error, Result};

const ZMQ: Native = Native {
    name: "ZeroMQ",
    files: &["libzmq.so.5"],
    variable: "SIDECORE_LIBZMQ",
    package: "libzmq5",
};

type Release = unsafe extern "C" fn(*mut c_void, *mut c_void);

functions!(ZMQ => struct Api {
    fn zmq_version(*mut c_int, *mut c_int, *mut c_int);
    fn zmq_errno() -> c_int;
    fn zmq_strerror(c_int) -> *const c_char;
    fn zmq_ctx_new() -> *mut c_void;
    fn zmq_ctx_term(*mut c_void) -> c_int;
    fn zmq_socket(*mut c_void, c_int) -> *mut c_void;
    fn zmq_close(*mut c_void) -> c_int;
    fn zmq_setsockopt(*mut c_void, c_int, *const c_void, usize) -> c_int;
    fn zmq_getsockopt(*mut c_void, c_int, *mut c_void, *mut usize) -> c_int;
    fn zmq_bind(*mut c_void, *const c_char) -> c_int;
    fn zmq_connect(*mut c_void, *const c_char) -> c_int;
    fn zmq_socket_monitor(*mut c_void, *const c_char, c_int) -> c_int;
    fn zmq_msg_init(*mut RawFrame) -> c_int;
    fn zmq_msg_init_data(*mut RawFrame, *mut c_void, usize, Release, *mut c_void) -> c_int;
    fn zmq_msg_send(*mut RawFrame, *mut c_void, c_int) -> c_int;
    fn zmq_msg_recv(*mut RawFrame, *mut c_void, c_int) -> c_int;
    fn zmq_msg_close(*mut RawFrame) -> c_int;
    fn zmq_msg_data(*mut RawFrame) -> *mut c_void;
    fn zmq_msg_size(*const RawFrame) -> usize;
    fn zmq_msg_more(*const RawFrame) -> c_int;
});

/// A type of socket.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Pair = 0,
    Pub = 1,
    Sub = 2,
    Rep = 4,
    Dealer = 5,
    Pull = 7,
    Push = 8,
}

/// A socket option.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Subscribe = 6,
    Linger = 17,
    MaxMessageSize = 22,
    SendHighWaterMark = 23,
    ReceiveHighWaterMark = 24,
    ReceiveTimeout = 27,
    SendTimeout = 28,
    Ipv6 = 42,
    NoDrop = 69,
}

const LAST_ENDPOINT: c_int = 32;
const DONT_WAIT: c_int = 1;
const SEND_MORE: c_int = 2;
const EVENT_DISCONNECTED: c_int = 0x200;
/// libzmq's own error numbers start here.
const OWN_ERRORS: c_int = 156_384_712;

/// The version of libzmq, which this loads.
pub fn version() -> Result<String> {
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: it writes one number through each pointer.
    unsafe { (Api::get()?.zmq_version)(&mut major, &mut minor, &mut patch) };
    Ok(format!("{major}.{minor}.{patch}"))
}

impl Api {
    /// Why this thread's latest call failed.
    fn error(&self) -> io::Error {
        // SAFETY: neither has preconditions, and the text is a C string.
        unsafe {
            match (self.zmq_errno)() {
                number @ ..OWN_ERRORS => io::Error::from_raw_os_error(number),
                number => io::Error::other(copy_text((self.zmq_strerror)(number))),
            }
        }
    }

    fn check(&self, status: c_int) -> io::Result<()> {
        if status < 0 {
            Err(self.error())
        } else {
            Ok(())
        }
    }
}

/// libzmq's thread, and the state that its sockets share.
struct Context {
    api: &'static Api,
    raw: *mut c_void,
    process: u32,
}

// SAFETY: a context may be used from any thread, and from several at once.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    /// A forked child has the memory but not the thread, so it must not even close anything.
    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: each socket holds the context, so all are closed. An interrupted call is repeated.
        let end = || self.api.check(unsafe { (self.api.zmq_ctx_term)(self.raw) });
        let interrupted = |error: io::Error| error.kind() == io::ErrorKind::Interrupted;
        while !self.is_inherited() && end().is_err_and(interrupted) {}
    }
}

/// A socket, in a context of its own.
pub(super) struct Socket {
    raw: *mut c_void,
    context: Arc<Context>,
    /// The frames that libzmq has taken, and has yet to write out or drop.
    queued: Arc<AtomicUsize>,
}

// SAFETY: a socket may move between threads. It is not `Sync`, so one uses it at a time.
unsafe impl Send for Socket {}

impl Socket {
    pub(super) fn new(kind: Kind) -> Result<Self> {
        let (api, process) = (Api::get()?, std::process::id());
        // SAFETY: it has no preconditions.
        let raw = unsafe { (api.zmq_ctx_new)() };
        let made = if raw.is_null() {
            Err(api.error())
        } else {
            Self::within(Arc::new(Context { api, raw, process }), kind)
        };
        made.map_err(Error::system("make a ZeroMQ socket"))
    }

    fn within(context: Arc<Context>, kind: Kind) -> io::Result<Self> {
        // SAFETY: the context is alive.
        let raw = unsafe { (context.api.zmq_socket)(context.raw, kind as c_int) };
        if raw.is_null() {
            return Err(context.api.error());
        }
        let queued = Arc::default();
        let socket = Self {
            raw,
            context,
            queued,
        };
        socket.set(Setting::Linger, 0).map(|()| socket)
    }

    /// Whether it was made before a fork, and so cannot be used.
    pub(super) fn is_inherited(&self) -> bool {
        self.context.is_inherited()
    }

    pub(super) fn set(&self, setting: Setting, value: c_int) -> io::Result<()> {
        self.set_bytes(setting, &value.to_ne_bytes())
    }

    pub(super) fn set_bytes(&self, setting: Setting, value: &[u8]) -> io::Result<()> {
        let (api, start) = (self.context.api, value.as_ptr().cast());
        // SAFETY: the socket is open, and libzmq copies that many bytes.
        api.check(unsafe { (api.zmq_setsockopt)(self.raw, setting as c_int, start, value.len()) })
    }

    /// Binds or connects, and gives the address with its wildcards filled in.
    pub(super) fn attach(&self, address: &str, bind: bool) -> io::Result<String> {
        let (api, address) = (self.context.api, CString::new(address)?);
        let attach = if bind { api.zmq_bind } else { api.zmq_connect };
        let (mut text, mut size) = ([0 as c_char; 1_024], 1_023);
        // SAFETY: the socket is open, and the address a C string. So is `text`, whose last zero stays.
        unsafe {
            api.check(attach(self.raw, address.as_ptr()))?;
            let room = text.as_mut_ptr().cast();
            api.check((api.zmq_getsockopt)(
                self.raw,
                LAST_ENDPOINT,
                room,
                &mut size,
            ))?;
            Ok(copy_text(text.as_ptr()))
        }
    }

    /// A socket that gets a message whenever a peer of this one leaves. It is to be dropped last.
    pub(super) fn departures(&self) -> io::Result<Self> {
        let (api, address) = (self.context.api, c"inproc://departures");
        let monitor = Self::within(self.context.clone(), Kind::Pair)?;
        // libzmq's thread would wait for room.
        monitor.set(Setting::ReceiveHighWaterMark, 0)?;
        // SAFETY: both sockets are open, and the address is a C string.
        unsafe {
            api.check((api.zmq_socket_monitor)(
                self.raw,
                address.as_ptr(),
                EVENT_DISCONNECTED,
            ))?;
            api.check((api.zmq_connect)(monitor.raw, address.as_ptr()))?;
        }
        Ok(monitor)
    }

    /// A frame for this socket to send, without a copy.
    pub(super) fn frame(&self, bytes: Vec<u8>) -> Result<Frame> {
        /// Called once, from any thread, when libzmq is done with the bytes.
        unsafe extern "C" fn release(_: *mut c_void, loan: *mut c_void) {
            // SAFETY: this is the box that was given up below.
            let loan = unsafe { Box::from_raw(loan.cast::<(Vec<u8>, Arc<AtomicUsize>)>()) };
            loan.1.fetch_sub(1, Ordering::Release);
        }
        let (api, mut raw) = (self.context.api, Box::new(RawFrame([0; 8])));
        let (start, size) = (bytes.as_ptr().cast_mut().cast(), bytes.len());
        let loan = Box::into_raw(Box::new((bytes, self.queued.clone()))).cast();
        self.queued.fetch_add(1, Ordering::Relaxed);
        // SAFETY: libzmq only reads the bytes, which live until `release`. If it fails, they are ours.
        unsafe {
            api.check((api.zmq_msg_init_data)(
                &mut *raw, start, size, release, loan,
            ))
            .inspect_err(|_| release(ptr::null_mut(), loan))
            .map_err(failure)?;
        }
        Ok(Frame { api, raw })
    }

    /// Its frames that are neither written out nor dropped.
    pub(super) fn queued(&self) -> usize {
        self.queued.load(Ordering::Acquire)
    }

    /// Says whether the frame went before the timeout. If so, it is left empty.
    pub(super) fn send(&self, frame: &mut Frame, more: bool) -> Result<bool> {
        let (api, flags) = (self.context.api, if more { SEND_MORE } else { 0 });
        // SAFETY: the socket is open, and the frame initialised.
        self.completed(unsafe { (api.zmq_msg_send)(&mut *frame.raw, self.raw, flags) })
    }

    /// The next frame. If `wait`, it waits for one until the timeout.
    pub(super) fn receive(&self, wait: bool) -> Result<Option<Frame>> {
        let (api, flags) = (self.context.api, if wait { 0 } else { DONT_WAIT });
        let mut raw = Box::new(RawFrame([0; 8]));
        // SAFETY: the socket is open, and the frame is initialised first, which cannot fail.
        let status = unsafe {
            (api.zmq_msg_init)(&mut *raw);
            (api.zmq_msg_recv)(&mut *raw, self.raw, flags)
        };
        let frame = Frame { api, raw };
        Ok(self.completed(status)?.then_some(frame))
    }

    fn completed(&self, status: c_int) -> Result<bool> {
        let done = crate::network::attempt(self.context.api.check(status));
        Ok(done.map_err(failure)?.is_some())
    }
}

fn failure(cause: io::Error) -> Error {
    Error::Run(format!("its socket failed: {cause}"))
}

impl Drop for Socket {
    fn drop(&mut self) {
        if !self.is_inherited() {
            let api = self.context.api;
            // SAFETY: the socket is open, and is not used again. Null stops any monitor.
            unsafe {
                (api.zmq_socket_monitor)(self.raw, ptr::null(), 0);
                (api.zmq_close)(self.raw);
            }
        }
    }
}

/// A `zmq_msg_t`: 64 bytes, aligned for a pointer.
#[repr(C)]
struct RawFrame([u64; 8]);

/// One part of a message.
pub(super) struct Frame {
    api: &'static Api,
    raw: Box<RawFrame>,
}

impl Frame {
    pub(super) fn bytes(&mut self) -> &[u8] {
        // SAFETY: the frame is initialised, and its bytes last until it is sent or dropped.
        unsafe {
            match (self.api.zmq_msg_size)(&*self.raw) {
                0 => &[],
                size => {
                    std::slice::from_raw_parts((self.api.zmq_msg_data)(&mut *self.raw).cast(), size)
                }
            }
        }
    }

    /// Whether another part of its message follows.
    pub(super) fn has_more(&self) -> bool {
        // SAFETY: the frame is initialised.
        unsafe { (self.api.zmq_msg_more)(&*self.raw) != 0 }
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        // SAFETY: the frame is initialised, and is not used again. It needs no context.
        unsafe { (self.api.zmq_msg_close)(&mut *self.raw) };
    }
}
