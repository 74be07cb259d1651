//! A whole station: the receiver, the low MAC and the transmitter, as one program.
//!
//! Its clock is the count of the samples that it has heard. What it sends comes out with the time
//! at which each sample is due on the air.
//!
//! ```
//! use sidecore_host::wifi::Rate;
//! use sidecore_host::wifi::station::{Address, Event, Settings, Station};
//! use sidecore_host::{Backend, Processor};
//!
//! let settings = Settings::new(Address::numbered(1));
//! let mut station = Station::open(&Processor::open(Backend::Cpu)?, &settings)?;
//! let rate = Rate::from_mbps(54.0, 20e6)?;
//! assert!(station.send(&settings.address.frame_to(Address::BROADCAST, b"hello"), rate)?);
//!
//! let mut sent = 0;
//! station.hear(&[0; 2 * 4_000], |event| {
//!     if let Event::Burst(burst) = event {
//!         sent += burst.samples.len() / 2;
//!     }
//! })?;
//! assert_eq!(sent, rate.samples(24 + 5 + 4) + 1);
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod address;
mod pace;
mod reports;
mod settings;
mod timing;

use sidecore_ipc::atoms::wifi::mac::{HEAR, Order, SEND};
pub use sidecore_ipc::atoms::wifi::mac::{
    MAX_AGGREGATE, MAX_FRAME, Note, Outcome, Permit, Purpose, Situation,
};
pub use sidecore_kernels::wifi::header;
use sidecore_kernels::wifi::header::{FCS, Flaw, Header};
use zerocopy::IntoBytes;

use super::{Air, Rate};
use crate::{Channel, Error, OnFault, Processor};
pub use address::Address;
pub use pace::Replies;
use reports::Reader;
pub use reports::{Aggregate, Burst, Counts, Event};
pub use settings::{Settings, canceller};
pub use timing::Timing;

/// A station that runs in the firmware.
pub struct Station {
    channel: Channel,
    timing: Timing,
    settings: Settings,
    air: Air,
    /// The frames that have been handed over.
    queued: u64,
    /// Orders that are yet to go, and the numbers of a tick that is not yet whole.
    orders: Vec<u8>,
    waiting: Vec<i16>,
    heard: u64,
    reader: Reader,
}

impl Station {
    /// Loads a station into `processor`.
    pub fn open(processor: &Processor, settings: &Settings) -> Result<Self, Error> {
        Self::open_with(processor, settings, OnFault::default())
    }

    /// The same, and says what to do if the firmware fails.
    pub fn open_with(
        processor: &Processor,
        settings: &Settings,
        on_fault: OnFault,
    ) -> Result<Self, Error> {
        let (program, air) = (settings.program()?, settings.air()?.unwrap_or_default());
        Ok(Self {
            channel: Channel::open(processor, &program, on_fault)?,
            timing: settings.timing()?,
            settings: settings.clone(),
            air,
            queued: 0,
            orders: Vec::new(),
            waiting: Vec::new(),
            heard: 0,
            reader: Reader::new(air),
        })
    }

    /// What it was opened with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Its waits, in samples.
    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// Its clock: the samples that it has been given, of each antenna.
    pub fn now(&self) -> u64 {
        self.heard / self.numbers(1) as u64
    }

    /// The numbers in so many `samples` of each antenna.
    fn numbers(&self, samples: usize) -> usize {
        2 * self.air.antennas() * samples
    }

    fn check_whole(&self, numbers: &[i16]) -> Result<(), Error> {
        match numbers.len() {
            count if count.is_multiple_of(self.numbers(1)) => Ok(()),
            count => Err(Error::Invalid(format!(
                "{count} numbers are not whole complex samples{}",
                ["", " of both antennas"][self.air.antennas() - 1]
            ))),
        }
    }

    /// What has happened so far.
    pub fn counts(&self) -> &Counts {
        &self.reader.counts
    }

    /// Its channel, for taps, tweaks, deadlines and counts of work.
    pub fn channel(&mut self) -> &mut Channel {
        &mut self.channel
    }

    /// How many more frames it would take now.
    pub fn room(&self) -> usize {
        let waiting = self.queued.saturating_sub(self.counts().done());
        self.settings.queue.saturating_sub(waiting as usize)
    }

    /// Queues a data or management frame, which has no FCS yet. The station fills in its duration,
    /// its transmitter's address and its sequence number. False, and nothing is queued, if there is
    /// no [room](Self::room). Each frame ends in an [`Event::Done`], in order.
    ///
    /// QoS data for one station, of one class and one `rate`, may go as an [aggregate](Settings::aggregate).
    pub fn send(&mut self, frame: &[u8], rate: Rate) -> Result<bool, Error> {
        self.settings.check_rate(rate)?;
        let (length, most) = (frame.len(), MAX_FRAME - FCS);
        let mistake = match Header::parse(frame) {
            _ if length > most => format!("has {length} bytes, and a station sends at most {most}"),
            Err(Flaw::Truncated) => format!("has {length} bytes, which is less than its header"),
            Err(Flaw::Malformed) => "has an unknown version or type".into(),
            Ok(header) if header.is_control() => {
                "is a control frame, and the station makes those itself".into()
            }
            Ok(_) if self.room() == 0 => return Ok(false),
            Ok(_) => {
                add_order(&mut self.orders, SEND, rate.index() as u8, frame);
                self.queued += 1;
                return self.exchange(None).map(|()| true);
            }
        };
        Err(Error::Invalid(format!("the frame {mistake}")))
    }

    /// Gives it the next samples from the air, as I and Q of each antenna in turn, and waits until it
    /// has dealt with every whole [tick](Timing::tick). `each` sees every event as soon as it comes.
    pub fn hear(&mut self, numbers: &[i16], mut each: impl FnMut(Event<'_>)) -> Result<(), Error> {
        self.check_whole(numbers)?;
        let (most, last) = numbers.split_at(numbers.len() - numbers.len() % AT_ONCE);
        for piece in most.chunks(AT_ONCE).chain([last]) {
            self.take_in(piece);
            self.exchange(Some(&mut each))?;
        }
        Ok(())
    }

    /// Makes an order of each tick that `numbers` complete.
    fn take_in(&mut self, mut numbers: &[i16]) {
        self.heard += numbers.len() as u64;
        let tick = self.numbers(self.timing.tick);
        while self.waiting.len() + numbers.len() >= tick {
            let (mut whole, rest) = numbers.split_at(tick - self.waiting.len());
            if !self.waiting.is_empty() {
                self.waiting.extend_from_slice(whole);
                whole = &self.waiting;
            }
            add_order(&mut self.orders, HEAR, 0, whole.as_bytes());
            self.waiting.clear();
            numbers = rest;
        }
        self.waiting.extend_from_slice(numbers);
    }

    /// Sends the orders. With someone to show them to, it waits for all the reports too.
    fn exchange(&mut self, mut each: Option<&mut dyn FnMut(Event<'_>)>) -> Result<(), Error> {
        while !self.orders.is_empty() || each.is_some() && !self.channel.is_drained() {
            let has_moved = self.poll()?;
            if let Some(each) = &mut each {
                self.reader.read(each)?;
            }
            if !has_moved && (!self.channel.can_send() || self.orders.is_empty()) {
                self.channel.wait()?;
            }
        }
        each.map_or(Ok(()), |each| self.reader.read(each))
    }

    /// Sends what finds room, and takes some of what has come. False if that was nothing.
    fn poll(&mut self) -> Result<bool, Error> {
        let most = 4 * self.numbers(self.timing.tick);
        let (channel, orders, reader) = (&mut self.channel, &self.orders, &mut self.reader);
        let sent = match orders.len() {
            0 => 0,
            all => channel.send_with(all, |range, tile| tile.copy_from_slice(&orders[range]))?,
        };
        self.orders.drain(..sent);
        // A little at a time, so that a reply's first samples do not wait for what follows.
        let received = channel.receive_with(most, |tile, _| reader.push(tile))?;
        Ok(sent + received > 0)
    }
}

/// The numbers that are gathered before they go.
const AT_ONCE: usize = 1 << 13;

pub(crate) fn add_order(orders: &mut Vec<u8>, kind: u8, rate: u8, body: &[u8]) {
    let length = (body.len() as u16).into();
    orders.extend_from_slice(Order { kind, rate, length }.as_bytes());
    orders.extend_from_slice(body);
}
