//! Receiving from a radio.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use super::radio::duration;
use super::{Direction, Event, Format, Number, Radio, Setup, Stream, command};
use crate::convert::{interleaved_char_to_complex, interleaved_short_to_complex};
use crate::live::{OVERRUN, Silence, WAIT, warning};
use crate::recording;
use crate::series::series;
use crate::{AnyHandle, Block, Context, Ending, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

const NAME: &str = "soapy_source";

/// Drivers whose floats are only the hardware's integers over a divisor, so that the integers can
/// stand for them. What a driver calls its full scale is no guide: HackRF's says 128, and RTL-SDR's
/// also takes an offset off its floats alone.
const DIVISORS: [(&str, Format, f64); 3] = [
    ("bladeRF", Format::Sc16, 2048.0),
    ("PlutoSDR", Format::Sc16, 2048.0),
    ("HackRF", Format::Sc8, 127.0),
];

/// A radio as a block, with an output for each channel. Connect it by reference.
///
/// It tags `rx_time`, `rx_rate` and `rx_freq` on its first sample, and on the first after a retune
/// or an overrun. The latter also gets `rx_overrun`.
#[derive(Clone)]
pub struct Source {
    block: AnyHandle,
    receiver: Handle<Receiver>,
    radio: Radio,
    counts: Arc<Counts>,
}

/// Those of the current run, or the latest. Reading them does not wait for the radio.
#[derive(Default)]
struct Counts {
    samples: AtomicU64,
    overruns: AtomicU64,
}

/// Opens a radio to receive: `source("")` for the only one, `source("driver=rtlsdr")`, or any
/// [`Setup`].
pub fn source(setup: impl Into<Setup>) -> Result<Source> {
    let setup = setup.into();
    let radio = Radio::open(&setup, Direction::Receive).map_err(Error::of(NAME))?;
    let (driver, native) = (radio.device().driver()?, radio.channel(0)?.native_format()?);
    let integers = DIVISORS.into_iter().find(|(known, format, _)| {
        (*known, format.name().to_bytes()) == (&*driver, native.as_bytes())
            && (setup.format, radio.channels().len()) == (Format::Fc32, 1)
    });
    let format = integers.map_or(setup.format, |(_, format, _)| format);
    let counts = Arc::<Counts>::default();
    let receiver = Handle::new(Receiver {
        radio: radio.clone(),
        format,
        item: format.item()?,
        counts: counts.clone(),
        length: u64::MAX,
        keeps_failure: false,
        failure: None,
        run: None,
    });
    let converter = integers.map(|(_, format, divisor)| match format {
        Format::Sc8 => interleaved_char_to_complex(true, divisor),
        _ => interleaved_short_to_complex(true, divisor),
    });
    let block = match converter.transpose()? {
        Some(converter) => (&series(NAME, vec![(&receiver).into(), (&converter).into()])?).into(),
        None => (&receiver).into(),
    };
    Ok(Source {
        block,
        receiver,
        radio,
        counts,
    })
}

impl Source {
    /// Its settings.
    pub fn radio(&self) -> &Radio {
        &self.radio
    }

    /// The samples on each channel, in the current run or the latest.
    pub fn samples(&self) -> u64 {
        self.counts.samples.load(Ordering::Relaxed)
    }

    /// The places in those where samples are missing.
    pub fn overruns(&self) -> u64 {
        self.counts.overruns.load(Ordering::Relaxed)
    }

    /// Makes it a live recording at `sample_rate`, which ends after `length` samples if given.
    ///
    /// It also ends if the radio fails once it has given samples, so that what was made of them is
    /// kept. [`Source::take_failure`] then has the cause.
    pub fn record(&self, sample_rate: f64, length: Option<u64>) -> Result<recording::Source> {
        let mut receiver = self.receiver.lock();
        (receiver.length, receiver.keeps_failure) = (length.unwrap_or(u64::MAX), true);
        let (counts, size) = (self.counts.clone(), receiver.item.size() as u64);
        let progress = move || {
            let read = counts.samples.load(Ordering::Relaxed) * size;
            (read, length.map(|length| length.saturating_mul(size)))
        };
        let tuning = (sample_rate, self.radio.channel(0)?.get(Number::Frequency)?);
        let name = self.radio.device().label();
        Ok(recording::Source::live(self.into(), name, tuning, progress))
    }

    /// What ended a live recording early.
    pub fn take_failure(&self) -> Option<Error> {
        self.receiver.lock().failure.take()
    }
}

impl From<&Source> for AnyHandle {
    fn from(source: &Source) -> Self {
        source.block.clone()
    }
}

struct Receiver {
    radio: Radio,
    format: Format,
    item: Item,
    counts: Arc<Counts>,
    length: u64,
    keeps_failure: bool,
    failure: Option<Error>,
    run: Option<Reception>,
}

struct Reception {
    stream: Stream,
    silence: Silence,
    /// Samples were lost before the next one.
    gap: bool,
}

/// As UHD's tags have it: whole seconds, and a fraction.
fn time_value(nanoseconds: i64) -> Pmt {
    let nanoseconds = nanoseconds.max(0) as u64;
    let fraction = (nanoseconds % 1_000_000_000) as f64 / 1e9;
    Pmt::Tuple([(nanoseconds / 1_000_000_000).into(), fraction.into()].into())
}

impl Receiver {
    fn receive(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (Some(run), size) = (&mut self.run, self.item.size()) else {
            return Ok(Status::Done);
        };
        let (radio, position) = (&self.radio, io.outputs[0].position());
        let left = self.length.saturating_sub(position);
        let rooms = io
            .outputs
            .iter_mut()
            .map(|output| output.slice::<u8>().len() / size);
        let room = rooms.fold(left.try_into().unwrap_or(usize::MAX), usize::min);
        if room == 0 {
            return Ok(Status::done_if(left == 0));
        }
        // Only now is everything else ready, so that the run does not begin with an overrun.
        run.stream.start(None)?;
        let mut buffers: Vec<_> = (io.outputs.iter_mut())
            .map(|output| &mut output.slice::<u8>()[..room * size])
            .collect();
        let (mut state, began) = (radio.state(), Instant::now());
        let (count, time) = match run.stream.read(&mut buffers, WAIT)? {
            Event::Moved(count @ 1.., timing) => (count, timing.time),
            event => {
                if event == Event::Overrun && !std::mem::replace(&mut run.gap, true) {
                    self.counts.overruns.fetch_add(1, Ordering::Relaxed);
                }
                let buffers = duration(
                    2 * run.stream.mtu(),
                    radio.channel(0)?.get(Number::SampleRate)?,
                );
                let limit = state.timeout.map(|timeout| timeout.saturating_add(buffers));
                drop(state);
                run.silence.bear(began, limit, radio.device().label())?;
                return Ok(Status::Again);
            }
        };
        run.silence.end();
        let gap = std::mem::take(&mut run.gap);
        let tagged = std::mem::take(&mut state.retuned) || gap || position == 0;
        for (output, channel) in io.outputs.iter_mut().zip(radio.channels()) {
            if gap {
                output.add_tag(Tag::new(
                    position,
                    OVERRUN,
                    self.counts.overruns.load(Ordering::Relaxed),
                ));
            }
            if tagged {
                let rate = channel.get(Number::SampleRate)?;
                let time = time.unwrap_or_else(|| {
                    let now = SystemTime::now()
                        .duration_since(UNIX_EPOCH)
                        .unwrap_or_default();
                    now.saturating_sub(duration(count, rate)).as_nanos() as i64
                });
                output.add_tag(Tag::new(position, "rx_time", time_value(time)));
                output.add_tag(Tag::new(position, "rx_rate", rate));
                output.add_tag(Tag::new(
                    position,
                    "rx_freq",
                    channel.get(Number::Frequency)?,
                ));
            }
            output.produce::<u8>(count * size);
        }
        self.counts
            .samples
            .fetch_add(count as u64, Ordering::Relaxed);
        Ok(Status::done_if(count as u64 == left))
    }
}

impl Block for Receiver {
    fn name(&self) -> &'static str {
        NAME
    }

    fn sample_rate(&self) -> Option<f64> {
        self.radio.channel(0).ok()?.get(Number::SampleRate).ok()
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item; self.radio.channels().len()])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.counts.samples.store(0, Ordering::Relaxed);
        self.counts.overruns.store(0, Ordering::Relaxed);
        self.run = Some(Reception {
            stream: self.radio.open_stream(self.format)?,
            silence: Silence::default(),
            gap: false,
        });
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        command::obey(&self.radio, io);
        match self.receive(io) {
            Err(error) if self.keeps_failure && io.outputs[0].position() > 0 => {
                self.failure = Some(error);
                Ok(Status::Done)
            }
            result => result,
        }
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.run = None;
        let advice = "samples were lost, as they were not read in time. Lower the sample rate, or do less with each.";
        Ok(warning(&[(
            self.counts.overruns.load(Ordering::Relaxed),
            "overrun",
            advice,
        )]))
    }

    fn may_wait(&self) -> bool {
        true
    }
}
