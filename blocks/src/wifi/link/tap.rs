//! Linux's TAP devices: network interfaces whose packets a program reads and writes.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};
use sidecore_host::wifi::station::Address;

use crate::{Error, Result};

const CLONE_DEVICE: &str = "/dev/net/tun";

const TUNSETIFF: Opcode = opcode::write::<c_int>(b'T', 202);
const SIOCSIFHWADDR: Opcode = 0x8924;
const SIOCGIFHWADDR: Opcode = 0x8927;

/// Ethernet packets, with nothing before them.
const IFF_TAP_NO_PI: u16 = 0x1002;
const ARPHRD_ETHER: u16 = 1;

/// Linux's `struct ifreq`, at its largest.
#[repr(C, align(8))]
struct Request {
    name: [u8; 16],
    /// The flags, or the address's family.
    word: u16,
    address: [u8; 6],
    rest: [u8; 16],
}

impl Request {
    fn make<const OPCODE: Opcode>(&mut self, device: &OwnedFd) -> rustix::io::Result<()> {
        // SAFETY: each of this module's requests reads and writes one `ifreq`, which has no pointer.
        unsafe { ioctl(device, Updater::<OPCODE, Self>::new(self)) }
    }
}

/// An open TAP device. Unless it was there before, it goes when this is dropped.
pub struct Tap {
    device: OwnedFd,
    name: String,
    address: Address,
}

impl Tap {
    /// Makes the device `name`, or opens it if it is there. It gets `address`, if one is given.
    pub fn open(name: &str, address: Option<Address>) -> Result<Self> {
        let is_plain = |c: char| c.is_ascii_graphic() && !"/:".contains(c);
        if !(1..16).contains(&name.len()) || !name.chars().all(is_plain) {
            return Err(Error::Invalid(format!(
                "{name:?} cannot name a network interface. Use 1 to 15 letters and digits, such as wifi0."
            )));
        }
        let failed = |cause| refusal(name, cause);
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let device = rustix::fs::open(CLONE_DEVICE, flags, Mode::empty()).map_err(failed)?;
        let mut request = Request {
            name: [0; 16],
            word: IFF_TAP_NO_PI,
            address: [0; 6],
            rest: [0; 16],
        };
        request.name[..name.len()].copy_from_slice(name.as_bytes());
        request.make::<TUNSETIFF>(&device).map_err(failed)?;
        if let Some(address) = address {
            (request.word, request.address) = (ARPHRD_ETHER, address.0);
            let set = request.make::<SIOCSIFHWADDR>(&device);
            set.map_err(Error::system(format!("give {name} the address {address}")))?;
        }
        request.make::<SIOCGIFHWADDR>(&device).map_err(failed)?;
        let given = request.name.split(|byte| *byte == 0).next();
        Ok(Self {
            device,
            name: String::from_utf8_lossy(given.unwrap_or_default()).into(),
            address: Address(request.address),
        })
    }

    /// What the system calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its address when it was opened.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Reads the next packet into `room` and returns its length, if one waits.
    pub fn read(&self, room: &mut [u8]) -> Result<Option<usize>> {
        match rustix::io::read(&self.device, &mut *room) {
            Ok(length) => Ok(Some(length.min(room.len()))),
            Err(Errno::AGAIN | Errno::INTR) => Ok(None),
            Err(Errno::BADFD) => Err(Error::Run(format!("{} has been deleted.", self.name))),
            Err(cause) => Err(Error::system(format!("read {}", self.name))(cause)),
        }
    }

    /// Gives the system a packet. False if it would not take it.
    pub fn write(&self, packet: &[u8]) -> bool {
        rustix::io::write(&self.device, packet).is_ok()
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.device.as_fd()
    }
}

/// Why the device `name` cannot be had, and the way out.
fn refusal(name: &str, cause: Errno) -> Error {
    let without = "`sidecore wifi simulate` needs no device.";
    let why = match cause {
        Errno::NOENT | Errno::NODEV | Errno::NXIO => format!(
            "there is no {CLONE_DEVICE}, or no driver behind it. Run `modprobe tun`, or give a \
             container that device. {without}"
        ),
        Errno::ACCESS => format!(
            "you may not open {CLONE_DEVICE}. Run as root, or have root make that file writable \
             for you. {without}"
        ),
        Errno::PERM => format!(
            "that takes the capability CAP_NET_ADMIN. Run as root, or have root make the device for \
             you: `ip tuntap add mode tap user $USER name NAME`. {without}"
        ),
        Errno::BUSY => "it is in use already. Name another.".into(),
        Errno::INVAL => "another kind of interface has that name, or Linux refuses it.".into(),
        _ => return Error::system(format!("make the TAP device {name}"))(cause),
    };
    Error::Run(format!("cannot make the TAP device {name}: {why}"))
}
