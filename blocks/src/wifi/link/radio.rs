//! A station on a SoapySDR radio that stamps what it receives, and transmits at given times.

use std::time::{Duration, Instant};

use sidecore_host::wifi::station::{Burst, Event, Purpose, Settings, Station};
use sidecore_host::wifi::tx;
use sidecore_host::{Format, Levels, Rounding, Scaling};

use crate::live::TIMEOUT;
use crate::soapy::{self, Device, Direction, Stream, Timing};
use crate::{Error, Result};

/// The longest that one call waits for the radio.
const PATIENCE: Duration = Duration::from_millis(50);

/// A converter that clips stays just within full scale, so scaling does not notice. One of 8 bits
/// gets this far.
const SATURATED: f32 = 127.0 / 128.0;

/// A radio's two streams, on a station's clock.
pub struct Transceiver {
    label: String,
    receiver: Stream,
    transmitter: Transmitter,
    scaling: Scaling,
    floats: Vec<f32>,
    numbers: Vec<i16>,
    clipped: u64,
    last_heard: Instant,
    overruns: u64,
}

struct Transmitter {
    stream: Stream,
    scaling: Scaling,
    floats: Vec<f32>,
    /// A sample on the station's clock, and its time on the radio's less the advance.
    anchor: (u64, i64),
    /// Nanoseconds: in a sample, and by which a burst is early.
    period: f64,
    advance: i64,
    /// Whether the burst is a reply, and whether the rest of it is dropped.
    is_reply: bool,
    is_dropped: bool,
    /// Bursts that the radio had too late: those that were no replies, and those that were.
    late: [u64; 2],
    underruns: u64,
}

impl Transceiver {
    /// Starts the first channel of `device` both ways. It is tuned, to a sample rate of `bandwidth`.
    ///
    /// `advance` is the seconds by which the radio would hear its own burst after its stated time.
    pub fn start(device: &Device, bandwidth: f64, advance: f64) -> Result<Self> {
        if !(-1e-3..=1e-3).contains(&advance) {
            return Err(Error::Invalid(format!(
                "the advance is {advance} s, and must be within ±0.001"
            )));
        }
        if device.time("")?.is_none() {
            return Err(untimed(device.label()));
        }
        let start = |direction| {
            let mut stream =
                device.stream(direction, soapy::Format::Fc32, 1, &Default::default())?;
            stream.start(None).map(|()| stream)
        };
        let transmitter = Transmitter {
            stream: start(Direction::Transmit)?,
            scaling: Scaling::new(tx::SCALE, Rounding::default())?,
            floats: Vec::new(),
            anchor: (0, 0),
            period: 1e9 / bandwidth,
            advance: (advance * 1e9).round() as i64,
            is_reply: false,
            is_dropped: false,
            late: [0; 2],
            underruns: 0,
        };
        Ok(Self {
            label: device.label().into(),
            receiver: start(Direction::Receive)?,
            transmitter,
            scaling: Scaling::new(32_768.0, Rounding::default())?,
            floats: Vec::new(),
            numbers: Vec::new(),
            clipped: 0,
            last_heard: Instant::now(),
            overruns: 0,
        })
    }

    /// Says why a station with these `settings` cannot run on a radio.
    pub fn check(settings: &Settings) -> Result<()> {
        match settings.antennas {
            1 => Ok(()),
            _ => Err(Error::Invalid(
                "a station on a radio has one antenna, and so one stream. Only the simulated medium has two."
                    .into(),
            )),
        }
    }

    /// Has `station` hear the radio's next samples, and sends what it answers. `each` sees its other
    /// events. False if no samples came for a moment.
    pub fn step(&mut self, station: &mut Station, mut each: impl FnMut(Event<'_>)) -> Result<bool> {
        Self::check(station.settings())?;
        // More at once would add to the radio's delay.
        let tick = station.timing().tick;
        self.floats
            .resize(2 * (tick - station.now() as usize % tick), 0.0);
        let (count, timing) = match self.receiver.read(&mut [&mut self.floats], PATIENCE)? {
            soapy::Event::Moved(count @ 1.., timing) => (count, timing),
            _ if self.last_heard.elapsed() > TIMEOUT => {
                return Err(Error::Run(format!(
                    "{} has given no samples for {} s. Check that it is still plugged in.",
                    self.label,
                    TIMEOUT.as_secs()
                )));
            }
            other => {
                self.overruns += u64::from(other == soapy::Event::Overrun);
                return Ok(false);
            }
        };
        self.last_heard = Instant::now();
        // The station's clock skips what an overrun has lost.
        let transmitter = &mut self.transmitter;
        match timing.time {
            Some(time) => {
                transmitter.anchor = (station.now(), time.saturating_sub(transmitter.advance))
            }
            None if station.now() == 0 => return Err(untimed(&self.label)),
            None => {}
        }
        self.numbers.resize(2 * count, 0);
        let (floats, levels) = (&self.floats[..2 * count], &mut Levels::default());
        let is_clipped = |sample: &&[f32]| sample.iter().any(|part| part.abs() >= SATURATED);
        self.clipped += floats.chunks(2).filter(is_clipped).count() as u64;
        (self.scaling).to_fixed(floats, &mut self.numbers, Format::Complex16, levels);
        let mut sent = Ok(());
        station.hear(&self.numbers, |event| match event {
            Event::Burst(burst) if sent.is_ok() => sent = transmitter.send(&burst),
            Event::Burst(_) => {}
            other => each(other),
        })?;
        sent.and_then(|()| transmitter.review()).map(|()| true)
    }

    /// The radio's samples whose I or Q was at the end of its range.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// What has gone wrong at the radio, by name: replies and other bursts that reached it too late,
    /// overruns, and underruns.
    pub fn troubles(&self) -> [(&'static str, u64); 4] {
        let Transmitter {
            late, underruns, ..
        } = self.transmitter;
        [
            ("late_reply", late[1]),
            ("late_burst", late[0]),
            ("overruns", self.overruns),
            ("underruns", underruns),
        ]
    }
}

fn untimed(label: &str) -> Error {
    Error::Run(format!(
        "{label} has no clock for its samples, so it cannot transmit at a given time. A station \
         needs a radio that can, such as a USRP, a LimeSDR or a bladeRF."
    ))
}

impl Transmitter {
    fn send(&mut self, burst: &Burst<'_>) -> Result<()> {
        if burst.is_first {
            self.is_reply = matches!(
                burst.purpose,
                Purpose::Ack | Purpose::Cts | Purpose::BlockAck
            );
            self.is_dropped = false;
        }
        self.floats.resize(burst.samples.len(), 0.0);
        self.scaling.to_float(burst.samples, &mut self.floats);
        let after =
            (burst.at.wrapping_sub(self.anchor.0) as i64 as f64 * self.period).round() as i64;
        let mut timing = Timing {
            time: burst
                .is_first
                .then_some(self.anchor.1.saturating_add(after)),
            ends_burst: burst.is_last,
        };
        let (mut rest, since) = (&self.floats[..], Instant::now());
        while !rest.is_empty() && !self.is_dropped {
            match self.stream.write(&[rest], timing, PATIENCE)? {
                soapy::Event::Moved(count @ 1.., _) => {
                    (rest, timing.time) = (&rest[2 * count..], None)
                }
                soapy::Event::Late => {
                    self.late[usize::from(self.is_reply)] += 1;
                    self.is_dropped = true;
                }
                _ if since.elapsed() > TIMEOUT => {
                    return Err(Error::Run(format!(
                        "the radio has taken no samples for {} s. Check that it is still plugged in.",
                        TIMEOUT.as_secs()
                    )));
                }
                other => self.underruns += u64::from(other == soapy::Event::Underrun),
            }
        }
        Ok(())
    }

    /// Counts what the radio says of the latest burst.
    fn review(&mut self) -> Result<()> {
        match self.stream.status(Duration::ZERO)? {
            soapy::Event::Late => self.late[usize::from(self.is_reply)] += 1,
            soapy::Event::Underrun => self.underruns += 1,
            _ => {}
        }
        Ok(())
    }
}
