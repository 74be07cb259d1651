//! Timing a station's replies, on samples that arrive as a radio's would.

use std::hint::spin_loop;
use std::time::{Duration, Instant};

use super::{Event, Purpose, Station};
use crate::Error;

impl Station {
    /// Has it [hear](Station::hear) `numbers` a tick at a time, each when its last sample is due at
    /// `rate` samples a second. The caller's thread spins meanwhile.
    ///
    /// Returns each ACK's latency: from just before the tick with its frame's last sample was
    /// written, until the ACK's first samples were in hand.
    pub fn pace(&mut self, numbers: &[i16], rate: f64) -> Result<Vec<Duration>, Error> {
        if !(1e3..=1e12).contains(&rate) {
            return Err(Error::Invalid(format!(
                "the rate is {rate}. Give samples a second, from 1e3 to 1e12."
            )));
        }
        let (tick, sifs, first) = (self.timing.tick, self.timing.sifs as u64, self.now());
        // Written now, so that no page fault is timed.
        let mut published = vec![Duration::MAX; numbers.len().div_ceil(2 * tick)];
        let (start, mut acks) = (Instant::now(), Vec::with_capacity(published.len() / 8));
        for (index, piece) in numbers.chunks(2 * tick).enumerate() {
            let due = Duration::from_secs_f64(((index + 1) * tick) as f64 / rate);
            while start.elapsed() < due {
                spin_loop();
            }
            published[index] = start.elapsed();
            self.hear(piece, |event| match event {
                Event::Burst(ack) if ack.is_first && ack.purpose == Purpose::Ack => {
                    acks.push((start.elapsed(), ack.at, index));
                }
                _ => {}
            })?;
        }
        // The receiver needs a frame's last few samples no more, so it may decide a tick before them.
        let latency = |(ready, at, decided): (Duration, u64, usize)| {
            let last = at.saturating_sub(first + sifs + 1) as usize / tick;
            ready.saturating_sub(published[last.min(decided)])
        };
        Ok(acks.into_iter().map(latency).collect())
    }
}
