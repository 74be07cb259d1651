//! Transmitting with a radio.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::burst::Bursts;
use super::radio::duration;
use super::{Direction, Event, Format, Number, Radio, Setup, Stream, Timing, command};
use crate::live::{Silence, WAIT, warning};
use crate::{AnyHandle, Block, Context, Ending, Error, Handle, Input, Io, Item, Result, Status};

const NAME: &str = "soapy_sink";

/// What is allowed for the way from the driver to the antenna.
const LATENCY: Duration = Duration::from_millis(100);

/// How long a run that was stopped goes on transmitting.
const GRACE: Duration = Duration::from_millis(500);

/// The most reports that are read in one call.
const REPORTS: usize = 64;

/// A radio as a block, with an input for each channel. Connect it by reference.
///
/// The tags on its first input cut the stream into bursts: `tx_sob` on a first sample and `tx_eob`
/// on a last one, or a length tag. `tx_time` says when a sample is to leave. It ends once the last
/// sample has had the time to.
#[derive(Clone)]
pub struct Sink {
    transmitter: Handle<Transmitter>,
    radio: Radio,
    counts: Arc<Counts>,
}

/// Those of the current run, or the latest. Reading them does not wait for the radio.
#[derive(Default)]
struct Counts {
    samples: AtomicU64,
    underruns: AtomicU64,
    late: AtomicU64,
}

/// Opens a radio to transmit: `sink("")` for the only one, `sink("driver=hackrf")`, or any
/// [`Setup`].
pub fn sink(setup: impl Into<Setup>) -> Result<Sink> {
    let setup = setup.into();
    let radio = Radio::open(&setup, Direction::Transmit).map_err(Error::of(NAME))?;
    let counts = Arc::<Counts>::default();
    let transmitter = Handle::new(Transmitter {
        radio: radio.clone(),
        format: setup.format,
        item: setup.format.item()?,
        counts: counts.clone(),
        bursts: Bursts::default(),
        run: None,
    });
    Ok(Sink {
        transmitter,
        radio,
        counts,
    })
}

impl Sink {
    /// Its settings.
    pub fn radio(&self) -> &Radio {
        &self.radio
    }

    /// Names the tag that starts each burst, and whose value is its length. `""` names none.
    pub fn set_length_tag_name(&self, key: &str) {
        self.transmitter.lock().bursts.length_key = (!key.is_empty()).then(|| key.into());
    }

    /// The samples that the radio has taken on each channel, in the current run or the latest.
    pub fn samples(&self) -> u64 {
        self.counts.samples.load(Ordering::Relaxed)
    }

    /// How often it ran out of them in the middle of a burst, if its driver says.
    pub fn underruns(&self) -> u64 {
        self.counts.underruns.load(Ordering::Relaxed)
    }

    /// How many bursts reached it after their time, likewise.
    pub fn late_bursts(&self) -> u64 {
        self.counts.late.load(Ordering::Relaxed)
    }
}

impl From<&Sink> for AnyHandle {
    fn from(sink: &Sink) -> Self {
        (&sink.transmitter).into()
    }
}

struct Transmitter {
    radio: Radio,
    format: Format,
    item: Item,
    counts: Arc<Counts>,
    bursts: Bursts,
    run: Option<Transmission>,
}

struct Transmission {
    stream: Stream,
    radio: Radio,
    counts: Arc<Counts>,
    silence: Silence,
    rate: f64,
    /// When what the radio has taken will have left.
    busy_until: Instant,
    /// When a run that was stopped gives up.
    deadline: Option<Instant>,
    /// The radio has had samples, and no end of their burst.
    in_burst: bool,
    /// The rest of this burst is dropped, since its start was late.
    dropping: bool,
    /// For a driver that sends only whole buffers: the samples in its unfinished one.
    unsent: Option<usize>,
}

impl Transmission {
    fn count(&self, event: Event) {
        let count = match event {
            Event::Underrun => &self.counts.underruns,
            Event::Late => &self.counts.late,
            _ => return,
        };
        count.fetch_add(1, Ordering::Relaxed);
    }

    fn read_reports(&mut self) -> Result<()> {
        for _ in 0..REPORTS {
            match self.stream.status(Duration::ZERO)? {
                Event::Timeout => break,
                event => self.count(event),
            }
        }
        Ok(())
    }

    /// Offers samples to the radio, and keeps the accounts.
    fn write<T: bytemuck::Pod>(&mut self, buffers: &[&[T]], timing: Timing) -> Result<Event> {
        let mut state = self.radio.state();
        if std::mem::take(&mut state.retuned) {
            self.rate = self.radio.channel(0)?.get(Number::SampleRate)?;
        }
        self.stream.start(None)?;
        let began = Instant::now();
        let mut due = self.busy_until.max(began);
        if let Some(time) = timing.time {
            let now = self.radio.device().time("")?.ok_or_else(|| {
                let radio = self.radio.device().label();
                Error::Invalid(format!(
                    "{radio} has no clock, so it cannot keep a tx_time tag"
                ))
            })?;
            due = due.max(began + Duration::from_nanos(time.saturating_sub(now).max(0) as u64));
        }
        let (event, timeout) = (self.stream.write(buffers, timing, WAIT)?, state.timeout);
        drop(state);
        self.count(event);
        match event {
            Event::Moved(count, timing) if count > 0 || timing.ends_burst => {
                self.silence.end();
                self.busy_until = due + duration(count, self.rate);
                self.in_burst = !timing.ends_burst;
                self.unsent = self
                    .unsent
                    .map(|unsent| (unsent + count) % self.stream.mtu());
            }
            Event::Late if timing.time.is_some() => {}
            // A radio that is waiting for its time takes nothing either.
            _ if due > began => {
                self.silence.extend(began);
                self.silence.end();
            }
            _ => {
                let buffers = duration(2 * self.stream.mtu(), self.rate);
                let limit = timeout.map(|timeout| timeout.saturating_add(buffers));
                self.silence
                    .bear(began, limit, self.radio.device().label())?;
            }
        }
        self.read_reports()?;
        Ok(event)
    }

    /// Whether the radio has yet to send the end of a burst, or to be told of it.
    fn is_open(&self) -> bool {
        self.in_burst || self.unsent.is_some_and(|unsent| unsent > 0)
    }

    /// Takes a step towards ending the burst, with zeros if the driver needs them.
    fn close_burst(&mut self, sample: usize) -> Result<()> {
        let mtu = self.stream.mtu();
        let count = self.unsent.map_or(0, |unsent| (mtu - unsent) % mtu);
        let zeros = vec![0_f32; (count * sample).div_ceil(size_of::<f32>())];
        let zeros = &bytemuck::cast_slice::<_, u8>(&zeros)[..count * sample];
        let timing = Timing {
            time: None,
            ends_burst: true,
        };
        self.write(&vec![zeros; self.radio.channels().len()], timing)?;
        // Zeros start no burst: `unsent` says whether more are owed.
        self.in_burst &= count == 0;
        Ok(())
    }
}

impl Block for Transmitter {
    fn name(&self) -> &'static str {
        NAME
    }

    fn sample_rate(&self) -> Option<f64> {
        self.radio.channel(0).ok()?.get(Number::SampleRate).ok()
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item; self.radio.channels().len()], vec![])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        let Counts {
            samples,
            underruns,
            late,
        } = &*self.counts;
        for count in [samples, underruns, late] {
            count.store(0, Ordering::Relaxed);
        }
        self.bursts.end = 0;
        self.run = Some(Transmission {
            stream: self.radio.open_stream(self.format)?,
            radio: self.radio.clone(),
            counts: self.counts.clone(),
            silence: Silence::default(),
            rate: self.radio.channel(0)?.get(Number::SampleRate)?,
            busy_until: Instant::now(),
            deadline: None,
            in_burst: false,
            dropping: false,
            unsent: (self.radio.device().driver()? == "HackRF").then_some(0),
        });
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        command::obey(&self.radio, io);
        let (Some(run), size, now) = (&mut self.run, self.item.size(), Instant::now()) else {
            return Ok(Status::Done);
        };
        if io.stopping && *run.deadline.get_or_insert(now + GRACE) < now {
            return Ok(Status::Done);
        }
        let waiting = |input: &Input<'_>| input.slice::<u8>().len() / size;
        let available = io.inputs.iter().map(waiting).min().unwrap_or(0);
        let over = (io.inputs.iter()).any(|input| input.is_last() && waiting(input) == available);
        let piece = (available > 0).then(|| self.bursts.next(&io.inputs[0], available, over));
        let piece = piece.transpose()?;
        let boundary = piece.map_or(over, |piece| piece.starts_burst);
        // Between bursts, only `unsent` can keep one open.
        if run.is_open() && (boundary || !run.in_burst) {
            run.close_burst(size)?;
            return Ok(Status::Again);
        }
        let Some(piece) = piece else {
            if run.stream.is_active() {
                run.read_reports()?;
            }
            if !run.stream.is_active() || now >= run.busy_until + LATENCY {
                return Ok(Status::done_if(over));
            }
            io.wake_after(WAIT / 2);
            return Ok(Status::Open);
        };

        run.dropping &= !piece.starts_burst && piece.timing.time.is_none();
        let mut taken = 0;
        if !run.dropping {
            let buffers: Vec<_> = (io.inputs.iter())
                .map(|input| &input.slice::<u8>()[..piece.samples * size])
                .collect();
            match run.write(&buffers, piece.timing)? {
                Event::Moved(count, _) => taken = count,
                event => run.dropping = event == Event::Late,
            }
            self.counts
                .samples
                .fetch_add(taken as u64, Ordering::Relaxed);
        }
        if run.dropping {
            (taken, run.dropping) = (piece.samples, !piece.timing.ends_burst);
        }
        (io.inputs.iter_mut()).for_each(|input| input.consume::<u8>(taken * size));
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        if let Some(mut run) = self.run.take().filter(|run| run.in_burst) {
            // The run was cut short, and a radio that failed will not take this either.
            let _ = run.close_burst(self.item.size());
        }
        let read = |count: &AtomicU64| count.load(Ordering::Relaxed);
        Ok(warning(&[
            (
                read(&self.counts.underruns),
                "underrun",
                "the radio ran out of samples, and the signal has gaps. Lower the sample rate, or do less for each sample.",
            ),
            (
                read(&self.counts.late),
                "late burst",
                "its tx_time had passed. Give later times.",
            ),
        ]))
    }

    fn may_wait(&self) -> bool {
        true
    }
}
