//! Comparing each DSP block with its float twin.
//!
//! The chain runs on the `cpu` back end, which gives every other one's bits. It runs once up to
//! each block, and that shows the wire after the block.

mod capture;

use std::fmt;
use std::sync::Arc;

use sidecore_blocks::bytemuck;
use sidecore_blocks::dsp::Offload;
use sidecore_host::{
    Backend, Feed, Format, OnFault, Pipeline, Processor, Stage, grouped, length_after,
};

use crate::placement::Placement;
use crate::{AnyHandle, Complex32, Error, Result, Sample, process_all};

/// How one DSP block compares with its float twin.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockPrecision {
    /// The block's name.
    pub block: &'static str,
    /// The output samples that were compared.
    pub samples: u64,
    /// The twin's output over the difference, in dB, when both get the same input. The first
    /// block's includes the rounding of the chain's input. Infinite if there is no difference,
    /// and NaN if nothing was compared.
    pub snr_db: f64,
    /// The same against a chain of twins: all that has been lost up to here.
    pub chain_snr_db: f64,
    /// Samples that clipped on their way to the firmware: 0 for all but a chain's first block.
    pub clipped_in: u64,
    /// Samples that clipped in the block.
    pub clipped_out: u64,
}

/// Every DSP block's figures, chain by chain. It displays as a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Precision {
    /// The rows.
    pub blocks: Vec<BlockPrecision>,
    /// What the blocks before the chains had to say, such as a source whose file is cut short.
    pub warnings: Vec<String>,
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.blocks.is_empty() {
            return write!(formatter, "No block runs on the DSP.");
        }
        let width = self
            .blocks
            .iter()
            .map(|row| row.block.len())
            .max()
            .unwrap_or(0);
        let mut line = |start: &str, block: &str, cells: [String; 5]| {
            write!(formatter, "{start}{block:width$}")?;
            cells
                .iter()
                .try_for_each(|cell| write!(formatter, "{cell:>13}"))
        };
        line(
            "",
            "block",
            ["samples", "SNR", "chain's SNR", "clipped in", "clipped out"].map(Into::into),
        )?;
        for row in &self.blocks {
            let decibels = |snr: f64| match snr {
                _ if row.samples == 0 => "-".into(),
                f64::INFINITY => "exact".into(),
                _ => format!("{snr:.1} dB"),
            };
            let (own, chain) = (decibels(row.snr_db), decibels(row.chain_snr_db));
            line(
                "\n",
                row.block,
                [
                    grouped(row.samples),
                    own,
                    chain,
                    grouped(row.clipped_in),
                    grouped(row.clipped_out),
                ],
            )?;
        }
        Ok(())
    }
}

/// A stream between two blocks.
#[derive(Clone)]
enum Stream {
    Complex(Vec<Complex32>),
    Real(Vec<f32>),
    Bytes(Vec<u8>),
}

fn gather<T: Sample>(bytes: &[u8]) -> Vec<T> {
    let samples = bytes.chunks_exact(size_of::<T>());
    samples.map(bytemuck::pod_read_unaligned).collect()
}

impl Stream {
    /// The floats, or bytes, that a chain's input stands for.
    fn fed(feed: Feed, input: &[u8]) -> Self {
        let floats = match feed {
            Feed::Bytes => return Self::Bytes(input.into()),
            // As in the firmware, where one NaN does not spoil all that follows.
            Feed::Floats { .. } => (gather::<f32>(input).into_iter())
                .map(|x| if x.is_finite() { x } else { 0.0 })
                .collect(),
            Feed::Integers {
                encoding, scale, ..
            } => {
                let mut wide = vec![0; input.len() / encoding.size()];
                encoding.widen(input, &mut wide);
                wide.iter().map(|x| f32::from(*x) / scale as f32).collect()
            }
        };
        Self::of(feed.signal().is_complex(), floats)
    }

    fn of(complex: bool, floats: Vec<f32>) -> Self {
        match complex {
            true => Self::Complex(gather(bytemuck::cast_slice(&floats))),
            false => Self::Real(floats),
        }
    }

    fn through(
        &self,
        twin: Option<&AnyHandle>,
        interrupted: &mut impl FnMut() -> bool,
    ) -> Result<Self> {
        fn run<I: Sample>(
            twin: &AnyHandle,
            input: &[I],
            stop: impl FnMut() -> bool,
        ) -> Result<Stream> {
            Ok(match twin.outputs()[0] {
                item if item.holds::<Complex32>() => {
                    Stream::Complex(process_all(twin, input, stop)?.0)
                }
                item if item.holds::<f32>() => Stream::Real(process_all(twin, input, stop)?.0),
                _ => Stream::Bytes(process_all(twin, input, stop)?.0),
            })
        }
        match (twin, self) {
            (None, _) => Ok(self.clone()),
            (Some(twin), Self::Complex(input)) => run(twin, input, interrupted),
            (Some(twin), Self::Real(input)) => run(twin, input, interrupted),
            (Some(twin), Self::Bytes(input)) => run(twin, input, interrupted),
        }
    }

    fn values(&self) -> Vec<Complex32> {
        match self {
            Self::Complex(samples) => samples.clone(),
            Self::Real(samples) => samples.iter().map(Into::into).collect(),
            Self::Bytes(samples) => samples.iter().map(|x| f32::from(*x).into()).collect(),
        }
    }
}

/// The SNR, and the samples that it rests on: those for which the reference is finite.
fn snr_db(reference: &[Complex32], actual: &[Complex32]) -> (f64, u64) {
    let power = |x: Complex32| f64::from(x.re).powi(2) + f64::from(x.im).powi(2);
    let (mut signal, mut error, mut count) = (0.0, 0.0, 0);
    for (x, y) in reference.iter().zip(actual).filter(|(x, _)| x.is_finite()) {
        (signal, error, count) = (signal + power(*x), error + power(x - y), count + 1);
    }
    let ratio = match error {
        0.0 if count > 0 => f64::INFINITY,
        _ => signal / error,
    };
    (10.0 * ratio.log10(), count)
}

/// As much input as gives at most `samples` on every wire.
fn input_for(offload: &Offload, samples: usize) -> Result<usize> {
    const MANY: u64 = 1 << 24;
    let stages = offload.stages()?;
    let longest = (0..=stages.len())
        .map(|count| length_after(&stages[..count], MANY))
        .max();
    let samples = (samples as f64 * MANY as f64 / longest.unwrap_or(MANY) as f64).ceil() as usize;
    Ok(samples.saturating_mul(offload.feed().sample_size()))
}

/// The output of `stages`, and the samples that clipped on the way in and inside.
fn fixed(feed: Feed, stages: &[Arc<dyn Stage>], input: &[u8]) -> Result<(Stream, u64, u64)> {
    let cpu = Processor::open(Backend::Cpu)?;
    let mut pipeline = Pipeline::open(&cpu, feed, stages.into(), OnFault::Raise)?;
    let signal = pipeline.chain().signal();
    let output = match signal.format {
        Format::Byte => Stream::Bytes(pipeline.process(input)?),
        _ => Stream::of(signal.is_complex(), pipeline.process(input)?),
    };
    Ok((
        output,
        pipeline.levels().clipped,
        pipeline.channel().clipped(),
    ))
}

fn compare(
    offload: &Offload,
    input: &[u8],
    interrupted: &mut impl FnMut() -> bool,
) -> Result<Vec<BlockPrecision>> {
    let (feed, stages, mut rows) = (offload.feed(), offload.stages()?, Vec::new());
    let input = &input[..input.len() - input.len() % feed.sample_size()];
    // A copy that is aligned for any sample.
    let mut aligned = vec![0_u64; input.len().div_ceil(size_of::<u64>())];
    let aligned = &mut bytemuck::cast_slice_mut(&mut aligned)[..input.len()];
    aligned.copy_from_slice(input);

    let mut floats = Stream::fed(feed, input);
    let (mut before, mut clipped_before) = (floats.clone(), 0);
    // A machine has no float twin, nor have lanes, so nothing is compared from there on.
    let laned = offload.members().iter().position(|it| it.lanes() > 1);
    let machine = offload.chain()?.machine().map(|(index, _)| index);
    let twinned = laned
        .into_iter()
        .chain(machine)
        .fold(stages.len(), usize::min);
    for (index, member) in offload.members()[..twinned].iter().enumerate() {
        let twin = member.twin()?;
        let (after, clipped_in, clipped) = fixed(feed, &stages[..=index], aligned)?;
        floats = floats.through(twin.as_ref(), interrupted)?;
        let (own, actual) = (
            before.through(twin.as_ref(), interrupted)?.values(),
            after.values(),
        );
        let (snr, samples) = snr_db(&own, &actual);
        rows.push(BlockPrecision {
            block: member.name(),
            samples,
            snr_db: snr,
            chain_snr_db: snr_db(&floats.values(), &actual).0,
            clipped_in: if index == 0 { clipped_in } else { 0 },
            clipped_out: clipped.saturating_sub(clipped_before),
        });
        (before, clipped_before) = (after, clipped);
    }
    rows.extend(
        offload.members()[twinned..]
            .iter()
            .map(|member| BlockPrecision {
                block: member.name(),
                samples: 0,
                snr_db: f64::NAN,
                chain_snr_db: f64::NAN,
                clipped_in: 0,
                clipped_out: 0,
            }),
    );
    Ok(rows)
}

pub(crate) fn check(
    placement: &Placement,
    samples: usize,
    mut interrupted: impl FnMut() -> bool,
) -> Result<Precision> {
    if samples == 0 {
        return Err(Error::Invalid(
            "samples is 0, and must be at least 1".into(),
        ));
    }
    let chains: Vec<_> = (placement.units.iter().enumerate())
        .filter_map(|(index, unit)| Some((index, &unit.chain.as_ref()?.offload)))
        .collect();
    let wanted =
        (chains.iter()).map(|(index, offload)| Ok((*index, input_for(&offload.lock(), samples)?)));
    let wanted = wanted.collect::<Result<Vec<_>>>()?;
    let (inputs, warnings) = capture::inputs(placement, &wanted, &mut interrupted)?;
    let mut rows = Vec::new();
    for ((_, offload), input) in chains.iter().zip(inputs) {
        rows.extend(compare(&offload.lock(), &input, &mut interrupted)?);
    }
    Ok(Precision {
        blocks: rows,
        warnings,
    })
}
