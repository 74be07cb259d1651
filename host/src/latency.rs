//! Throughput or latency, deadlines, and timing a stream that arrives as a radio's would.

use std::collections::VecDeque;
use std::hint::spin_loop;
use std::str::FromStr;
use std::time::{Duration, Instant};

use crate::{Channel, Error, Number};

/// Whether a processor favours throughput or latency. The output is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Latency {
    /// Buffers are large, and an idle side sleeps.
    #[default]
    Normal,
    /// Both sides spin, and a buffer holds one OFDM symbol or less.
    Low,
}

impl FromStr for Latency {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "normal" => Ok(Self::Normal),
            "low" => Ok(Self::Low),
            _ => Err(Error::Invalid(format!(
                "latency is {name:?}. Use normal or low."
            ))),
        }
    }
}

/// With [`Latency::Low`]: the most buffers in flight each way, and the bytes in one of input and
/// in one of output. Those are 80 and 64 complex samples.
pub(crate) const SMALL_BUFFERS: (usize, usize, usize) = (8, 320, 256);

/// The deadline of so many `seconds`, if they can be one.
pub fn deadline(seconds: f64) -> Result<Duration, Error> {
    let deadline = Duration::try_from_secs_f64(seconds).ok();
    deadline.filter(|_| seconds > 0.0).ok_or_else(|| {
        Error::Invalid(format!(
            "the deadline is {seconds}. Give a positive number of seconds, such as 16e-6."
        ))
    })
}

/// Counts the buffers whose replies were seen too late.
#[derive(Default)]
pub(crate) struct Deadlines {
    pub(crate) allowed: Option<Duration>,
    /// For the latest buffers in flight: when each is due, if it ever is.
    due: VecDeque<Option<Instant>>,
    pub(crate) missed: u64,
}

impl Deadlines {
    pub(crate) fn is_timing(&self) -> bool {
        self.allowed.is_some() || !self.due.is_empty()
    }

    /// A buffer has been filled, and is about to go.
    pub(crate) fn publishing(&mut self) {
        if self.is_timing() {
            let due = (self.allowed).and_then(|allowed| Instant::now().checked_add(allowed));
            self.due.push_back(due);
        }
    }

    /// All but the last `in_flight` buffers have been answered.
    pub(crate) fn answered(&mut self, in_flight: usize) {
        while self.due.len() > in_flight {
            let due = self.due.pop_front().flatten();
            self.missed += u64::from(due.is_some_and(|due| Instant::now() > due));
        }
    }
}

/// What came of [`Channel::pace`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Paced<O> {
    /// All the output.
    pub output: Vec<O>,
    /// For each buffer: from just before it was filled until its output and its reply were in hand.
    pub latencies: Vec<Duration>,
    /// For each buffer: the length of the output by then.
    pub outputs: Vec<usize>,
    /// For each buffer: how long after its last item was due it could be sent.
    pub delays: Vec<Duration>,
    /// The longest of those. It grows with the input if the program cannot keep up.
    pub behind: Duration,
    /// How many of the buffers missed the channel's [deadline](Channel::set_deadline).
    pub missed: u64,
}

impl<O> Paced<O> {
    /// The latency within which this share of the buffers came back: 0.5 gives the median.
    pub fn percentile(&self, share: f64) -> Duration {
        let mut sorted = self.latencies.clone();
        sorted.sort_unstable();
        let rank = (share.min(1.0) * sorted.len() as f64).ceil() as usize;
        (sorted.get(rank.saturating_sub(1)).copied()).unwrap_or_default()
    }
}

impl Channel {
    /// Runs `input` as if it arrived at `rate` items a second: each [buffer](Self::buffer_length)
    /// is sent when its last item is due. The caller's thread spins meanwhile.
    pub fn pace<I: Number, O: Number>(
        &mut self,
        input: &[I],
        rate: f64,
    ) -> Result<Paced<O>, Error> {
        self.pace_while(input, rate, || true)
    }

    /// As [`Channel::pace`], but it asks `goes_on` four times a second, and fails if that says no.
    pub fn pace_while<I: Number, O: Number>(
        &mut self,
        input: &[I],
        rate: f64,
        mut goes_on: impl FnMut() -> bool,
    ) -> Result<Paced<O>, Error> {
        let (length, components) = (self.buffer_length(), self.input_format().components());
        let lasts = Duration::try_from_secs_f64((input.len() / components) as f64 / rate);
        if !(rate > 0.0 && rate.is_finite() && lasts.is_ok()) {
            return Err(Error::Invalid(format!(
                "the rate is {rate}. Give a positive number of items a second."
            )));
        }
        self.check_whole(input)?;
        let (count, missed) = (input.len().div_ceil(length), self.missed_deadlines());
        let mut output = self.process_as::<I, O>(&[])?;
        // Written now, so that no page fault is timed.
        output.resize(output.len() + input.len(), O::new_zeroed());
        output.truncate(output.len() - input.len());
        let [mut published, mut latencies, mut delays] =
            [(); 3].map(|()| vec![Duration::MAX; count]);
        let mut outputs = vec![usize::MAX; count];

        let (start, mut taken, mut sent, mut answered) = (Instant::now(), 0, 0, 0);
        let mut asked = Duration::ZERO;
        while answered < count {
            let (end, now) = (input.len().min((sent + 1) * length), start.elapsed());
            let due = Duration::from_secs_f64((end / components) as f64 / rate);
            if now - asked > Duration::from_millis(250) {
                asked = now;
                if !goes_on() {
                    return Err(Error::Invalid("the paced run was interrupted".into()));
                }
            } else if sent < count && now >= due {
                let rest = &input[taken..end];
                taken +=
                    self.send_with(rest.len(), |range, tile| tile.copy_from_slice(&rest[range]))?;
                if taken == end {
                    (published[sent], delays[sent]) = (now, now - due);
                    sent += 1;
                }
            }
            self.receive_with(usize::MAX, |tile, _| output.extend_from_slice(tile))?;
            while answered + self.unanswered() < sent {
                latencies[answered] = start.elapsed() - published[answered];
                outputs[answered] = output.len();
                answered += 1;
            }
            match sent == count || !self.can_send() {
                true => self.wait()?,
                false => spin_loop(),
            }
        }
        output.extend(self.process_as::<I, O>(&[])?);
        Ok(Paced {
            output,
            latencies,
            outputs,
            behind: delays.iter().max().copied().unwrap_or_default(),
            delays,
            missed: self.missed_deadlines() - missed,
        })
    }
}
