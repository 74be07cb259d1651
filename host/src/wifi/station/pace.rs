//! Timing a station's replies, on samples that arrive as a radio's would.

use std::hint::spin_loop;
use std::time::{Duration, Instant};

use super::{Event, Purpose, Station};
use crate::Error;

/// What came of [`Station::pace`], for each ACK or Block Ack.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Replies {
    /// From just before the tick with its frame's last sample was written, until the ACK's first
    /// samples were in hand.
    pub latencies: Vec<Duration>,
    /// How long after it was due that tick was written. These grow if the station cannot keep up.
    pub delays: Vec<Duration>,
}

impl Station {
    /// Has it [hear](Station::hear) `numbers` a tick at a time, each when its last sample is due at
    /// `rate` samples a second, and times its ACKs. The caller's thread spins meanwhile.
    pub fn pace(&mut self, numbers: &[i16], rate: f64) -> Result<Replies, Error> {
        if !(1e3..=1e12).contains(&rate) {
            return Err(Error::Invalid(format!(
                "the rate is {rate}. Give samples a second, from 1e3 to 1e12."
            )));
        }
        self.check_whole(numbers)?;
        self.hear(&[], |_| {})?;
        let (tick, sifs, first) = (self.timing.tick, self.timing.sifs as u64, self.now());
        let due = |index: usize| Duration::from_secs_f64(((index + 1) * tick) as f64 / rate);
        // Written now, so that no page fault is timed.
        let mut published = vec![Duration::MAX; numbers.len().div_ceil(self.numbers(tick))];
        let mut acks = vec![(Duration::MAX, 0, 0); published.len() / 8];
        acks.clear();

        let (start, mut pieces, mut sent) = (Instant::now(), numbers.chunks(self.numbers(tick)), 0);
        while pieces.len() > 0 || !self.orders.is_empty() || !self.channel.is_drained() {
            let now = start.elapsed();
            if self.orders.is_empty()
                && now >= due(sent)
                && let Some(piece) = pieces.next()
            {
                published[sent] = now;
                self.take_in(piece);
                sent += 1;
            }
            let has_moved = self.poll()?;
            self.reader.read(&mut |event| match event {
                Event::Burst(ack)
                    if ack.is_first && matches!(ack.purpose, Purpose::Ack | Purpose::BlockAck) =>
                {
                    acks.push((start.elapsed(), ack.at, sent.saturating_sub(1)));
                }
                _ => {}
            })?;
            let is_over = pieces.len() == 0 && self.orders.is_empty();
            match !has_moved && (is_over || !self.channel.can_send()) {
                true => self.channel.wait()?,
                false => spin_loop(),
            }
        }
        let mut replies = Replies::default();
        for (ready, at, latest) in acks {
            // The receiver can do without a frame's last few samples, and so decide a tick sooner.
            let last = (at.saturating_sub(first + sifs + 1) as usize / tick).min(latest);
            (replies.latencies).push(ready.saturating_sub(published[last]));
            (replies.delays).push(published[last].saturating_sub(due(last)));
        }
        Ok(replies)
    }
}
