//! Senders that always have a frame waiting, and one receiver, in a simulated medium.

use std::collections::VecDeque;

use sidecore_host::{Processor, Setup};

use crate::wifi::Rate;
use crate::wifi::medium::{Air, Medium};
use crate::wifi::station::header::{FCS, HEADER, Header, QOS_CONTROL};
use crate::wifi::station::{Address, Burst, Counts, Event, MAX_FRAME, Purpose, Settings, Station};
use crate::{Error, Result};

/// A payload starts with an LLC header for the experimental Ethernet type, and then its number.
const EXPERIMENT: [u8; 8] = [0xaa, 0xaa, 3, 0, 0, 0, 0x88, 0xb5];
const LEAST: usize = EXPERIMENT.len() + 4;

/// Fewer than a station remembers, to know duplicates by.
const MOST_SENDERS: usize = 250;

/// Who sends what.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The senders, which are stations 1 and up. The receiver is station 0.
    pub senders: usize,
    /// Of their data frames.
    pub rate: Rate,
    /// The bytes of each frame's payload. That is QoS data if the stations aggregate.
    pub length: usize,
    /// Whether the receiver always has a frame too, for each sender in turn.
    pub two_way: bool,
    /// Whether the senders cannot hear each other.
    pub hidden: bool,
    /// Every station's, but for the address.
    pub settings: Settings,
    /// The medium's.
    pub air: Air,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            senders: 2,
            rate: Rate::ALL[7],
            length: 1_500,
            two_way: false,
            hidden: false,
            settings: Settings::new(address(0)),
            air: Air::default(),
        }
    }
}

fn address(station: usize) -> Address {
    Address::numbered(station as u32 + 1)
}

/// What has become of one station's frames.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flow {
    /// Those that arrived, each after all that had before it.
    pub delivered: u64,
    /// Those that arrived again, or after a later one.
    pub out_of_order: u64,
    /// Its attempts that overlapped another station's, unless those two sent to each other in full
    /// duplex.
    pub collisions: u64,
    /// The station's own counts.
    pub counts: Counts,
    queued: u32,
    done: u32,
}

/// A transmission that a later one may yet overlap.
struct Span {
    station: usize,
    /// Whom its first waiting frame is for.
    to: usize,
    start: u64,
    /// The greatest number until its last piece has come.
    end: u64,
    /// Whether it is an attempt that has not collided so far.
    may_collide: bool,
}

/// A scenario that runs.
pub struct Saturation {
    scenario: Scenario,
    stations: Vec<Station>,
    medium: Medium,
    flows: Vec<Flow>,
    /// For each sender, to and from the receiver: the least number that its next frame may have.
    expected: Vec<[u32; 2]>,
    spans: VecDeque<Span>,
}

impl Saturation {
    /// Starts the stations, each on a processor of its own.
    pub fn start(scenario: &Scenario, setup: &Setup) -> Result<Self> {
        let (senders, length, longest) = (
            scenario.senders,
            scenario.length,
            MAX_FRAME - scenario.header() - FCS,
        );
        scenario.settings.check_rate(scenario.rate)?;
        if !(1..=MOST_SENDERS).contains(&senders) {
            return Err(Error::Invalid(format!(
                "there are {senders} senders, and there may be from 1 to {MOST_SENDERS}"
            )));
        }
        if !(LEAST..=longest).contains(&length) {
            return Err(Error::Invalid(format!(
                "the payload is {length} bytes, and must be from {LEAST} to {longest}"
            )));
        }
        let open = |index| {
            let mut settings = scenario.settings.clone();
            settings.address = address(index);
            Station::open(&Processor::open(setup.clone())?, &settings)
        };
        let stations = (0..=senders).map(open).collect::<Result<Vec<_>, _>>()?;
        let mut medium = Medium::new(&stations, &scenario.air)?;
        for one in (1..=senders).filter(|_| scenario.hidden) {
            (1..one).try_for_each(|other| medium.set_path(one, other, None))?;
        }
        Ok(Self {
            scenario: scenario.clone(),
            stations,
            medium,
            flows: vec![Flow::default(); senders + 1],
            expected: vec![[0; 2]; senders + 1],
            spans: VecDeque::new(),
        })
    }

    /// Its medium, to record or to change.
    pub fn medium(&mut self) -> &mut Medium {
        &mut self.medium
    }

    /// Runs until the medium's clock shows `seconds`.
    pub fn run_until(&mut self, seconds: f64) -> Result<()> {
        let Self {
            scenario,
            stations,
            medium,
            flows,
            expected,
            spans,
        } = self;
        let step = stations[0].timing().step as u64;
        while medium.seconds() < seconds {
            let sending = stations.iter_mut().zip(&mut *flows).enumerate();
            for (index, (station, flow)) in sending.skip(usize::from(!scenario.two_way)) {
                while station.room() > 0 {
                    station.send(&scenario.frame(index, flow.queued), scenario.rate)?;
                    flow.queued += 1;
                }
            }
            let now = medium.now();
            medium.step(stations, |index, event| match event {
                Event::Burst(burst) => scenario.count_overlaps(index, (&burst, step), spans, flows),
                Event::Received(frame) => {
                    if let Some((from, number)) = scenario.origin(index, &frame.psdu) {
                        let next = &mut expected[from.max(index)][usize::from(from == 0)];
                        flows[from].delivered += u64::from(number >= *next);
                        flows[from].out_of_order += u64::from(number < *next);
                        *next = (*next).max(number + 1);
                    }
                }
                Event::Done { .. } => flows[index].done += 1,
                _ => {}
            })?;
            spans.retain(|span| span.end > now);
        }
        for (flow, station) in flows.iter_mut().zip(stations) {
            flow.counts = station.counts().clone();
        }
        Ok(())
    }

    /// Each station's address, and what has become of its frames.
    pub fn flows(&self) -> impl Iterator<Item = (Address, &Flow)> {
        (0..).map(address).zip(&self.flows)
    }

    /// The megabits of payload in each second so far that so many `frames` come to.
    pub fn mbps(&self, frames: u64) -> f64 {
        match self.medium.now() {
            0 => 0.0,
            _ => 8e-6 * frames as f64 * self.scenario.length as f64 / self.medium.seconds(),
        }
    }
}

impl Scenario {
    fn is_qos(&self) -> bool {
        self.settings.aggregate > 1
    }

    /// The bytes before a frame's payload.
    fn header(&self) -> usize {
        HEADER + usize::from(self.is_qos()) * QOS_CONTROL
    }

    fn addressee(&self, from: usize, number: u32) -> usize {
        usize::from(from == 0) * (1 + number as usize % self.senders)
    }

    fn frame(&self, from: usize, number: u32) -> Vec<u8> {
        let to = self.addressee(from, number);
        let mut payload = [&EXPERIMENT[..], &number.to_be_bytes()].concat();
        payload.resize(self.length, from as u8);
        match self.is_qos() {
            true => address(from).qos_frame_to(address(to), 0, &payload),
            false => address(from).frame_to(address(to), &payload),
        }
    }

    /// The station that sent `psdu` to station `to`, and the frame's number.
    fn origin(&self, to: usize, psdu: &[u8]) -> Option<(usize, u32)> {
        let header = Header::parse(psdu).ok()?;
        let from = (0..=self.senders).find(|from| header.transmitter == address(*from).0)?;
        let number = psdu
            .get(self.header() + EXPERIMENT.len()..)?
            .first_chunk()?;
        (header.receiver == address(to).0).then_some((from, u32::from_be_bytes(*number)))
    }

    fn count_overlaps(
        &self,
        station: usize,
        (burst, step): (&Burst<'_>, u64),
        spans: &mut VecDeque<Span>,
        flows: &mut [Flow],
    ) {
        if burst.is_first {
            spans.push_back(Span {
                station,
                to: self.addressee(station, flows[station].done),
                start: burst.at,
                end: u64::MAX,
                may_collide: matches!(
                    burst.purpose,
                    Purpose::Data | Purpose::Rts | Purpose::BlockAckRequest
                ),
            });
        }
        let Some(place) =
            (spans.iter().rposition(|it| it.station == station)).filter(|_| burst.is_last)
        else {
            return;
        };
        // Its end is known now, and so whether those that have begun overlap it.
        let samples = burst.samples.len() / 2 / self.settings.antennas;
        let (start, end) = (spans[place].start, burst.at + samples as u64 - step);
        spans[place].end = end;
        for other in 0..spans.len() {
            let span = &spans[other];
            let is_pair = (span.to, span.station) == (station, spans[place].to);
            let is_duplex = self.settings.full_duplex && is_pair;
            if span.station != station && !is_duplex && span.start < end && start < span.end {
                for index in [place, other] {
                    let collides = std::mem::take(&mut spans[index].may_collide);
                    flows[spans[index].station].collisions += u64::from(collides);
                }
            }
        }
    }
}
