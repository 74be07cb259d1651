//! A station, on air that the tests write by hand. Times are the standard's, at 20 samples a µs.

mod aggregating;
mod cancelling;
mod engine;
mod receiving;
mod reordering;
mod sending;
#[path = "../support/mod.rs"]
mod support;

use sidecore_host::wifi::station::{Address, Counts, Event, Note, Purpose, Settings, Station};
use sidecore_host::wifi::{self, FrameFormat, Rate, rx, tx};
use sidecore_host::{Backend, Processor, Program};

const SIFS: u64 = 16 * 20;
const SLOT: u64 = 9 * 20;
const DIFS: u64 = 34 * 20;
const EIFS: u64 = 94 * 20;

const OWN: Address = Address::numbered(1);
const PEER: Address = Address::numbered(2);
const OTHER: Address = Address::numbered(3);

fn cpu() -> Processor {
    Processor::open(Backend::Cpu).unwrap()
}

fn mbps(rate: u32) -> Rate {
    Rate::from_mbps(rate.into(), 20e6).unwrap()
}

fn ht(mcs: usize) -> Rate {
    Rate::from_mcs(FrameFormat::Ht, mcs, None, 20e6, false).unwrap()
}

/// With the short guard interval.
fn vht(mcs: usize) -> Rate {
    Rate::from_mcs(FrameFormat::Vht, mcs, None, 20e6, true).unwrap()
}

fn sealed(frame: &[u8]) -> Vec<u8> {
    let fcs = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(frame);
    [frame, &fcs.to_le_bytes()].concat()
}

/// A control frame, with its FCS.
fn control(kind: u8, duration: u16, addresses: &[Address]) -> Vec<u8> {
    let addresses: Vec<_> = addresses.iter().flat_map(|address| address.0).collect();
    sealed(&[&[kind, 0], &duration.to_le_bytes(), &addresses[..]].concat())
}

/// A compressed Block Ack of class 5, or without a `bitmap` the request for one.
fn block(duration: u16, addresses: [Address; 2], first: u16, bitmap: Option<u64>) -> Vec<u8> {
    let mut frame = control(bitmap.map_or(0x84, |_| 0x94), duration, &addresses);
    frame.truncate(16);
    frame.extend([0x04, 0x50].into_iter().chain((first << 4).to_le_bytes()));
    frame.extend(bitmap.iter().flat_map(|bitmap| bitmap.to_le_bytes()));
    sealed(&frame)
}

/// QoS data of class 5 as it is on the air, with a body that its number decides.
fn qos([to, from]: [Address; 2], duration: u8, number: u16, is_retry: bool) -> Vec<u8> {
    let mut frame = from.qos_frame_to(to, 5, &vec![number as u8; 40 + usize::from(number % 7)]);
    (frame[1], frame[2]) = (u8::from(is_retry) << 3, duration);
    frame[22..24].copy_from_slice(&(number << 4).to_le_bytes());
    sealed(&frame)
}

/// Noise, 41 dB under the frames that are added to it.
struct Air(Vec<i16>);

impl Air {
    fn new(samples: usize) -> Self {
        Self((support::noise(7, 2 * samples).iter().map(|x| x / 1_500)).collect())
    }

    /// Returns the frame's end.
    fn add(&mut self, start: u64, rate: Rate, psdu: &[u8]) -> u64 {
        self.transmit(
            start,
            &tx::program(),
            &tx::request(rate, 93, 1, psdu).unwrap(),
        )
    }

    /// The same of a request with a gap of 1, for 802.11n or ac.
    fn add_newer(&mut self, start: u64, request: &[u8]) -> u64 {
        self.transmit(start, &tx::program_for(wifi::Air::default()), request)
    }

    fn transmit(&mut self, start: u64, program: &Program, request: &[u8]) -> u64 {
        let samples: Vec<i16> = cpu().load(program).unwrap().process_as(request).unwrap();
        for (air, sample) in self.0[2 * start as usize..].iter_mut().zip(&samples) {
            *air += sample;
        }
        start + samples.len() as u64 / 2 - 1
    }
}

fn aggregate(rate: Rate, mpdus: &[Vec<u8>]) -> Vec<u8> {
    tx::aggregate_request(rate, 93, 1, mpdus).unwrap()
}

/// A transmission.
#[derive(Debug, PartialEq)]
struct Sent {
    start: u64,
    purpose: Purpose,
    samples: Vec<i16>,
}

impl Sent {
    fn end(&self) -> u64 {
        self.start + self.samples.len() as u64 / 2 - 1
    }

    fn decoded(&self) -> (Rate, Vec<u8>) {
        let frame = self.frames(&rx::program()).remove(0);
        (frame.rate, frame.psdu)
    }

    fn mpdus(&self) -> Vec<Vec<u8>> {
        let frames = self.frames(&rx::Newer::default().program().unwrap());
        frames.into_iter().map(|frame| frame.psdu).collect()
    }

    fn frames(&self, receiver: &Program) -> Vec<wifi::Frame> {
        let padded = [&[0; 1_000], &self.samples[..], &[0; 2_000]].concat();
        let records: Vec<u8> = cpu().load(receiver).unwrap().process_as(&padded).unwrap();
        let frames = rx::Parser::default().push(&records).unwrap();
        assert!(frames.iter().all(|frame| frame.fcs_ok));
        frames
    }
}

/// All that a station did.
#[derive(Debug, Default, PartialEq)]
struct Log {
    sent: Vec<Sent>,
    received: Vec<Vec<u8>>,
    others: Vec<String>,
    counts: Counts,
}

impl Log {
    fn hear(&mut self, station: &mut Station, numbers: &[i16]) {
        let earliest = station.now() + station.timing().delay as u64;
        let note = |event: Event<'_>| match event {
            Event::Burst(burst) => {
                assert!(burst.at >= earliest, "a sample came too late to be sent");
                if burst.is_first {
                    self.sent.push(Sent {
                        start: burst.at,
                        purpose: burst.purpose,
                        samples: Vec::new(),
                    });
                }
                let sent = self.sent.last_mut().unwrap();
                assert_eq!(burst.at, sent.start + sent.samples.len() as u64 / 2);
                sent.samples.extend(burst.samples);
            }
            Event::Received(frame) => self.received.push(frame.psdu),
            other => self.others.push(format!("{other:?}")),
        };
        station.hear(numbers, note).unwrap();
        self.counts = station.counts().clone();
    }

    fn noted(&self, note: Note) -> u64 {
        self.counts.noted(note)
    }
}

/// Plays `air` a tick at a time. The `frames` are queued after 1,500 samples, at 24 Mb/s.
fn play(settings: &Settings, air: &Air, frames: &[Vec<u8>]) -> Log {
    let frames: Vec<_> = frames.iter().map(|it| (it.clone(), mbps(24))).collect();
    play_at(settings, air, &frames)
}

/// The same, each at its own rate.
fn play_at(settings: &Settings, air: &Air, frames: &[(Vec<u8>, Rate)]) -> Log {
    let (mut station, mut log) = (Station::open(&cpu(), settings).unwrap(), Log::default());
    let mut frames = frames.iter();
    for tick in air.0.chunks(2 * station.timing().tick) {
        if station.now() >= 1_500 {
            (frames.by_ref())
                .for_each(|(frame, rate)| assert!(station.send(frame, *rate).unwrap()));
        }
        log.hear(&mut station, tick);
    }
    log
}

fn standard() -> Settings {
    Settings::new(OWN)
}

fn with(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = standard();
    change(&mut settings);
    settings
}
