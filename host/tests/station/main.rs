//! A station, on air that the tests write by hand. Times are the standard's, at 20 samples a µs.

mod cancelling;
mod engine;
mod receiving;
mod sending;
#[path = "../support/mod.rs"]
mod support;

use sidecore_host::wifi::station::{Address, Counts, Event, Note, Purpose, Settings, Station};
use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{Backend, Processor};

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

fn sealed(frame: &[u8]) -> Vec<u8> {
    let fcs = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(frame);
    [frame, &fcs.to_le_bytes()].concat()
}

/// A control frame, with its FCS.
fn control(kind: u8, duration: u16, addresses: &[Address]) -> Vec<u8> {
    let addresses: Vec<_> = addresses.iter().flat_map(|address| address.0).collect();
    sealed(&[&[kind, 0], &duration.to_le_bytes(), &addresses[..]].concat())
}

/// Noise, 41 dB under the frames that are added to it.
struct Air(Vec<i16>);

impl Air {
    fn new(samples: usize) -> Self {
        Self((support::noise(7, 2 * samples).iter().map(|x| x / 1_500)).collect())
    }

    /// Returns the frame's end.
    fn add(&mut self, start: u64, rate: Rate, psdu: &[u8]) -> u64 {
        let request = tx::request(rate, 93, 1, psdu).unwrap();
        let samples: Vec<i16> = (cpu().load(&tx::program()).unwrap().process_as(&request)).unwrap();
        for (air, sample) in self.0[2 * start as usize..].iter_mut().zip(samples) {
            *air += sample;
        }
        start + rate.samples(psdu.len()) as u64
    }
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
        let mut receiver = cpu().load(&rx::program()).unwrap();
        let padded = [&[0; 1_000], &self.samples[..], &[0; 2_000]].concat();
        let records: Vec<u8> = receiver.process_as(&padded).unwrap();
        let frame = rx::Parser::default().push(&records).unwrap().remove(0);
        assert!(frame.fcs_ok);
        (frame.rate, frame.psdu)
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
    let (mut station, mut log) = (Station::open(&cpu(), settings).unwrap(), Log::default());
    let mut frames = frames.iter();
    for tick in air.0.chunks(2 * station.timing().tick) {
        if station.now() >= 1_500 {
            (frames.by_ref()).for_each(|frame| assert!(station.send(frame, mbps(24)).unwrap()));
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
