//! Runs a schedule, to set what happened beside what was predicted.

use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};
use sidecore_host::costs::{Costs, Unit};
use sidecore_host::schedule::{Schedule, duration};
use sidecore_host::{Backend, Channel, Format, Number, OnFault, Processor, Setup, grouped};

use crate::Result;
use crate::cli::say;

/// The longest stretch of the input that is run at its own pace, in seconds.
const PACED: f64 = 10.0;

/// A firmware with the cores that `schedule` needs, if its back end can have them.
pub(super) fn start(setup: Setup, one_core: &Processor, schedule: &Schedule) -> Result<Processor> {
    let cores = schedule.layout().firmware_cores();
    if cores == 1 {
        return Ok(one_core.clone());
    }
    Processor::open(setup.cores(cores)).or_else(|error| {
        say(format_args!("warning: the run is on one core: {error}"));
        Ok(one_core.clone())
    })
}

pub(super) struct Measured {
    unit: Unit,
    /// One core's work.
    predicted: f64,
    measured: f64,
    /// An emulated core keeps no real time.
    paced: Option<Paced>,
}

/// A run with the input arriving at the sample rate.
struct Paced {
    cores: usize,
    deadline: Duration,
    buffers: usize,
    missed: u64,
    median: Duration,
    longest: Duration,
}

impl Measured {
    pub fn of(
        costs: &Costs,
        processor: &Processor,
        schedule: &Schedule,
        input: &[u8],
    ) -> Result<Self> {
        let keeps_time = processor.backend() != Backend::Qemu;
        Ok(Self {
            unit: costs.unit(),
            predicted: costs.predict(schedule.program(), input)?.work,
            measured: costs.measure(schedule.program(), input)?,
            paced: keeps_time
                .then(|| Paced::of(processor, schedule, input))
                .transpose()?,
        })
    }

    pub fn add_to(&self, report: &mut Value) {
        report["predicted"] = self.predicted.round().into();
        report["measured"] = self.measured.into();
        report["missed_deadlines"] = json!(self.paced.as_ref().map(|paced| paced.missed));
        report["paced"] = json!(self.paced.as_ref().map(|paced| json!({
            "cores": paced.cores,
            "deadline": paced.deadline.as_secs_f64(),
            "buffers": paced.buffers,
            "median_latency": paced.median.as_secs_f64(),
            "longest_latency": paced.longest.as_secs_f64(),
        })));
    }
}

impl Paced {
    fn of(processor: &Processor, schedule: &Schedule, input: &[u8]) -> Result<Self> {
        let (format, rate) = (schedule.program().formats().0, schedule.sample_rate);
        let items = (input.len() / format.size()).min((PACED * rate) as usize);
        let input = &input[..items * format.size()];
        let mut channel = processor.load_with(schedule.program(), OnFault::Raise)?;
        // Without a deadline, a buffer is due when the next one arrives.
        let buffer = (channel.buffer_length() / format.components()) as f64 / rate;
        let deadline = Duration::try_from_secs_f64(schedule.deadline.unwrap_or(buffer));
        let deadline = deadline.unwrap_or(Duration::MAX);
        channel.set_deadline(Some(deadline));
        let output = schedule.program().formats().1;
        let mut latencies = match number_size(format) {
            1 => pace::<u8>(&mut channel, input, output, rate),
            2 => pace::<i16>(&mut channel, input, output, rate),
            _ => pace::<i32>(&mut channel, input, output, rate),
        }?;
        latencies.sort_unstable();
        Ok(Self {
            cores: processor.cores(),
            deadline,
            buffers: latencies.len(),
            missed: channel.missed_deadlines(),
            median: latencies
                .get(latencies.len() / 2)
                .copied()
                .unwrap_or_default(),
            longest: latencies.last().copied().unwrap_or_default(),
        })
    }
}

fn number_size(format: Format) -> usize {
    format.size() / format.components()
}

/// Each buffer's latency.
fn pace<I: Number + bytemuck::Pod>(
    channel: &mut Channel,
    input: &[u8],
    output: Format,
    rate: f64,
) -> Result<Vec<Duration>> {
    let numbers = input.chunks_exact(size_of::<I>());
    let input: Vec<I> = numbers.map(bytemuck::pod_read_unaligned).collect();
    Ok(match number_size(output) {
        1 => channel.pace::<I, u8>(&input, rate)?.latencies,
        2 => channel.pace::<I, i16>(&input, rate)?.latencies,
        _ => channel.pace::<I, i32>(&input, rate)?.latencies,
    })
}

impl fmt::Display for Measured {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [predicted, measured] =
            [self.predicted, self.measured].map(|x| grouped(x.round() as u64));
        let (unit, error) = (
            self.unit.name(),
            self.predicted / self.measured.max(1.0) - 1.0,
        );
        writeln!(
            out,
            "predicted work     {predicted} {unit} ({:+.1}%)",
            100.0 * error
        )?;
        write!(out, "measured work      {measured} {unit}")?;
        let Some(paced) = &self.paced else {
            return Ok(());
        };
        let [median, longest, deadline] =
            [paced.median, paced.longest, paced.deadline].map(|x| duration(x.as_secs_f64()));
        writeln!(
            out,
            "\na buffer's latency {median} in the median, and {longest} at most"
        )?;
        let (missed, buffers) = (paced.missed, paced.buffers);
        write!(
            out,
            "missed deadlines   {missed} of {buffers} buffers took over {deadline}"
        )
    }
}
