//! A [station](super::station) as a network interface: a TAP device, over a radio or a medium.

mod ethernet;
mod radio;
mod tap;

use std::mem::replace;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use sidecore_host::wifi::Rate;
use sidecore_host::wifi::station::{Event, Outcome, Station};

use super::medium::Medium;
use crate::{Error, Result};
use ethernet::Translator;
pub use radio::Transceiver;
pub use tap::Tap;

/// The steps between two looks at the devices.
const ROUND: u64 = 2_048;

/// How long a link that has nothing to do waits before it asks whether to go on.
const PATIENCE: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};

/// The seconds of quiet after which a simulated medium stands still.
const QUIET: f64 = 500e-6;

/// What has become of a device's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Those that the system gave it, and that were queued.
    pub packets_out: u64,
    /// Those that it gave the system.
    pub packets_in: u64,
    /// The system's packets that were too long for a frame, or shorter than their header.
    pub unsendable: u64,
    /// Frames that held no Ethernet packet: management, encrypted, fragments and the like.
    pub not_ethernet: u64,
    /// Packets that the system would not take, as while the device is down.
    pub undelivered: u64,
}

/// Joins a TAP device to a station.
pub struct Bridge {
    tap: Tap,
    rate: Rate,
    translator: Translator,
    traffic: Traffic,
    packet: Vec<u8>,
}

impl Bridge {
    /// For a station that has the address of `tap`. Frames go at `rate`.
    pub fn new(tap: Tap, rate: Rate) -> Self {
        Self {
            translator: Translator::new(tap.address()),
            tap,
            rate,
            traffic: Traffic::default(),
            packet: vec![0; 1 << 16],
        }
    }

    /// Its device.
    pub fn tap(&self) -> &Tap {
        &self.tap
    }

    /// Its counts.
    pub fn traffic(&self) -> Traffic {
        self.traffic
    }

    /// Takes packets only while `station` has room, so the rest wait in the system's own queue.
    pub fn fill(&mut self, station: &mut Station) -> Result<()> {
        let is_qos = station.settings().aggregate > 1;
        while station.room() > 0
            && let Some(length) = self.tap.read(&mut self.packet)?
        {
            match self.translator.wrap_packet(&self.packet[..length], is_qos) {
                Some(frame) => {
                    self.traffic.packets_out += u64::from(station.send(&frame, self.rate)?)
                }
                None => self.traffic.unsendable += 1,
            }
        }
        Ok(())
    }

    /// Gives the system the packet in `event`, if there is one.
    pub fn deliver(&mut self, event: &Event<'_>) {
        if let Event::Received(frame) = event {
            match self.translator.unwrap_frame(&frame.psdu) {
                Some(packet) if self.tap.write(&packet) => self.traffic.packets_in += 1,
                Some(_) => self.traffic.undelivered += 1,
                None => self.traffic.not_ethernet += 1,
            }
        }
    }
}

/// In samples.
fn round(station: &Station) -> u64 {
    ROUND * station.timing().step as u64
}

/// Carries packets between `bridges`, one for each of `stations`, for as long as `goes_on`.
///
/// The medium's clock never runs faster than real time, and stands still while no packet waits.
pub fn over_medium(
    medium: &mut Medium,
    stations: &mut [Station],
    bridges: &mut [Bridge],
    mut goes_on: impl FnMut() -> bool,
) -> Result<()> {
    let (mut woke, mut last_busy) = ((Instant::now(), medium.seconds()), medium.seconds());
    let mut given_up = vec![0; stations.len()];
    let round = stations.iter().map(round).min().unwrap_or(ROUND);
    while goes_on() {
        for ((bridge, station), known) in bridges.iter_mut().zip(&mut *stations).zip(&mut given_up)
        {
            bridge.fill(station)?;
            let (settings, lost) = (
                station.settings(),
                station.counts().outcome(Outcome::GivenUp),
            );
            if station.room() < settings.queue || medium.is_busy() {
                last_busy = last_busy.max(medium.seconds());
            }
            // Later frames may be waiting for one that was given up.
            if replace(known, lost) != lost && settings.aggregate > 1 {
                last_busy =
                    medium.seconds() + station.timing().patience() as f64 / settings.bandwidth;
            }
        }
        if medium.seconds() - last_busy > QUIET {
            let mut devices: Vec<_> = (bridges.iter())
                .map(|bridge| PollFd::new(&bridge.tap, PollFlags::IN))
                .collect();
            match poll(&mut devices, Some(&PATIENCE)) {
                Ok(_) | Err(rustix::io::Errno::INTR) => woke = (Instant::now(), medium.seconds()),
                Err(cause) => return Err(Error::system("wait for packets")(cause)),
            }
            continue;
        }
        let end = medium.now() + round;
        while medium.now() < end {
            medium.step(stations, |index, event| bridges[index].deliver(&event))?;
        }
        let due = Duration::from_secs_f64(medium.seconds() - woke.1);
        std::thread::sleep(due.saturating_sub(woke.0.elapsed()));
    }
    Ok(())
}

/// Carries the packets of `bridge` over `radio`, for as long as `goes_on`.
pub fn over_radio(
    radio: &mut Transceiver,
    station: &mut Station,
    bridge: &mut Bridge,
    mut goes_on: impl FnMut() -> bool,
) -> Result<()> {
    while goes_on() {
        bridge.fill(station)?;
        let end = station.now() + round(station);
        while station.now() < end && radio.step(station, |event| bridge.deliver(&event))? {}
    }
    Ok(())
}
