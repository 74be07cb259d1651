//! Writes the transmitter's request for a burst, a few symbols' worth at a time.

use sidecore_ipc::atoms::wifi::newer::tx as newer;
use sidecore_ipc::atoms::wifi::tx::{Header, MARK, SERVICE_BYTES, TAIL_BYTES};
use sidecore_kernels::wifi::aggregate::{DELIMITER, delimiter};
use sidecore_kernels::wifi::newer::{MAX_STREAMS, Mode};
use sidecore_kernels::wifi::standard::{PREAMBLE, SYMBOL};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{PERMITS, Station, air, mode};

/// The symbols that the transmitter is given at a time, unless they have more bytes than a helping.
const SYMBOLS: usize = 4;
const HELPING: usize = 224;

/// The most bytes that go to it in a turn.
pub(super) const ROOM: usize = 256;

/// The most samples that wait for the MAC: less than a tick, what the transmitter makes of one
/// helping, and the next preamble. A newer frame has further fields.
pub(super) fn room(tick: usize, has_newer: bool) -> usize {
    tick + (SYMBOLS + 4 + usize::from(has_newer) * (4 + MAX_STREAMS)) * SYMBOL + PREAMBLE
}

/// How much of it the transmitter has had.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Request {
    /// The bytes from the PSDU's first on.
    fed: u32,
    /// The frames that are whole, and the bytes of the next.
    frames: u16,
    within: u16,
}

impl Station<'_, '_> {
    /// Gives the transmitter a few more symbols' worth. False if it has had all.
    pub(super) fn feed(&mut self) -> bool {
        let (batch, plan) = (self.memory.batch, self.memory.burst.plan);
        let Request {
            fed,
            frames,
            within,
        } = self.memory.burst.request;
        let (fed, within) = (fed as usize, usize::from(within));
        let (rate, length, is_aggregate) = match plan.frame() {
            Some((frame, rate)) => (rate, frame.len(), false),
            None => (batch.rate, batch.length(), batch.is_aggregate()),
        };
        if fed >= length {
            return self.fill(mode(rate).ok(), length);
        }
        if fed == 0 {
            self.open(rate, length, is_aggregate);
        }
        let padding = &[0; DELIMITER][..fed.wrapping_neg() % DELIMITER];
        let frame = match (plan.frame(), batch.places().nth(frames.into())) {
            (Some((frame, _)), _) => frame,
            (None, Some(place)) => {
                let slot = &mut self.slots[self.index(place)];
                // The first was stamped when the burst began.
                if frames > 0 && within == 0 {
                    slot.stamp(batch.duration);
                }
                slot.frame()
            }
            (None, None) => {
                self.memory.burst.request.fed = length as u32;
                return self.stops.send(PERMITS, &[padding]);
            }
        };
        let (mark, mut before) = (delimiter(frame.len(), !batch.is_several()), [&[][..]; 2]);
        if is_aggregate && within == 0 {
            before = [padding, &mark];
        }
        let bits = mode(rate).map_or_else(|legacy| legacy.data_bits, Mode::data_bits);
        let rest = frame.get(within..).unwrap_or_default();
        let helping = &rest[..rest.len().min(SYMBOLS * bits / 8).min(HELPING)];
        let is_whole = helping.len() == rest.len();
        self.memory.burst.request = Request {
            fed: (fed + before[0].len() + before[1].len() + helping.len()) as u32,
            frames: frames.wrapping_add(is_whole.into()),
            within: u16::from(!is_whole) * (within + helping.len()) as u16,
        };
        !helping.is_empty() && self.stops.send(PERMITS, &[before[0], before[1], helping])
    }

    /// Sends what comes before a PSDU of `length`.
    fn open(&mut self, rate: u8, length: usize, is_aggregate: bool) {
        let (seed, gap) = (
            self.memory.burst.seed as u8,
            air(self.newer).subchannels.into(),
        );
        match mode(rate) {
            Ok(mode) => {
                let header = newer::Header {
                    mark: newer::MARK,
                    mode: rate,
                    seed,
                    length: length as u32 | (u32::from(is_aggregate) * newer::AGGREGATE),
                    gap,
                };
                self.stops
                    .send(PERMITS, &[header.as_bytes(), &mode.service(length)])
            }
            Err(_) => {
                let header = Header {
                    mark: MARK,
                    rate,
                    seed,
                    length: length as u16,
                    gap,
                };
                self.stops
                    .send(PERMITS, &[header.as_bytes(), &[0; SERVICE_BYTES]])
            }
        };
    }

    /// Sends some of what comes after it. False if nothing is left.
    fn fill(&mut self, newer: Option<Mode>, length: usize) -> bool {
        let (fed, mut helping) = (&mut self.memory.burst.request.fed, [0; HELPING]);
        let done = *fed as usize - length;
        let count = newer.map_or(TAIL_BYTES.saturating_sub(done), |mode| {
            let bytes = helping.iter_mut().zip(mode.filling(length).skip(done));
            bytes.fold(0, |count, (place, byte)| {
                *place = byte;
                count + 1
            })
        });
        *fed += count as u32;
        count > 0 && self.stops.send(PERMITS, &[&helping[..count]])
    }
}
