//! A streaming, decimating FIR filter for real or complex `f32` samples and taps.
//!
//! Both methods work in *frames*: a fixed step of new input, preceded by a fixed overlap of old
//! input, gives a fixed number of outputs. Frames lie on a grid that starts with the stream.
//! This module cuts the stream into frames, and the submodules do the arithmetic.

pub(super) mod direct;
mod overlap_save;
#[cfg(test)]
mod tests;

use num_complex::Complex32;

use crate::Sample;
use crate::math::simd::Simd;
use direct::Direct;
use overlap_save::OverlapSave;

/// The longest filter that a [`Convolver`] accepts.
pub const MAX_TAPS: usize = 1 << 20;

/// The largest decimation that a [`Convolver`] accepts: it buffers one output's input.
pub const MAX_DECIMATION: usize = 1 << 24;

/// Filters of up to this many taps are always direct. The FFT would save under a nanosecond per
/// sample, at the price of latency and of rounding noise in sums that could be exact.
const SHORT: usize = 16;

/// The type of a filter's taps: `f32` or `Complex32`.
pub trait Tap: Sample + From<f32> + Into<Complex32> {
    /// Floats in one tap.
    const WIDTH: usize = size_of::<Self>() / size_of::<f32>();
}

impl Tap for f32 {}

impl Tap for Complex32 {}

/// Why a filter cannot be built.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ConvolverError {
    /// The list of taps is empty.
    #[error("the filter has no taps. Give at least one; [1.0] passes samples unchanged.")]
    NoTaps,
    /// There are more than [`MAX_TAPS`] taps.
    #[error(
        "the filter has {0} taps, and the limit is {MAX_TAPS}. Widen its transition band, or \
         decimate in stages."
    )]
    TooManyTaps(usize),
    /// A tap is NaN or infinite.
    #[error("taps[{index}] is {value}. Every tap must be a finite 32-bit float.")]
    NonFiniteTap {
        /// The tap's position, counted from 0.
        index: usize,
        /// The tap, or the part of it that is at fault.
        value: f32,
    },
    /// The decimation is 0 or above [`MAX_DECIMATION`].
    #[error(
        "decimation is {0}. Use a value from 1, which keeps every sample, to {MAX_DECIMATION}."
    )]
    Decimation(usize),
}

/// Computes `convolve(x, taps)[::decimation]`, cut to floor(N / decimation) outputs for N inputs.
///
/// - History starts as zeros, and no tail follows the last input.
/// - Complex samples are interleaved pairs of floats.
/// - Output bits do not depend on how the stream is cut into calls. Overlap-save's may differ
///   between processors, because the FFT picks its own instructions.
/// - A NaN or infinity spoils the outputs that it reaches and, in overlap-save, the rest of
///   their frames. Later outputs are unharmed.
/// - Only [`new`](Self::new) and [`set_taps`](Self::set_taps) allocate.
pub struct Convolver<T = f32> {
    taps: Vec<T>,
    format: Format,
    engine: Engine,
    frame: Frame,
    /// The overlap, then the input that has arrived for the unfinished frame.
    held: Vec<f32>,
    /// Output floats of the unfinished frame that a flush has already computed.
    flushed: usize,
    /// Output that did not fit the caller's slice. `queue[sent..]` is still to go.
    queue: Vec<f32>,
    sent: usize,
}

impl<T: Tap> Convolver<T> {
    /// Builds a filter, choosing the method that is faster for these taps and this decimation.
    ///
    /// `complex` says whether the samples are. With complex taps they always are.
    pub fn new(decimation: usize, taps: &[T], complex: bool) -> Result<Self, ConvolverError> {
        check_decimation(decimation)?;
        check_taps(taps)?;
        let format = Format {
            width: if complex { 2 } else { T::WIDTH },
            decimation,
        };
        Ok(Self::with_engine(
            taps,
            format,
            Engine::fastest(taps, format),
        ))
    }

    fn with_engine(taps: &[T], format: Format, engine: Engine) -> Self {
        let frame = engine.frame();
        let mut held = Vec::with_capacity(frame.span(frame.per_seam()));
        held.resize(frame.overlap, 0.0);
        Self {
            taps: taps.to_vec(),
            format,
            engine,
            frame,
            held,
            flushed: 0,
            queue: Vec::with_capacity(frame.output),
            sent: 0,
        }
    }

    /// Filters `input` into `output` and returns the floats consumed and produced.
    ///
    /// Both counts are whole samples, and slices of one sample are enough to make progress.
    /// Overlap-save holds output back until a frame is full. `last` says that nothing follows
    /// `input`, and releases it: keep calling until all input is consumed and
    /// [`is_drained`](Self::is_drained).
    pub fn run(&mut self, input: &[f32], output: &mut [f32], last: bool) -> (usize, usize) {
        let input = &input[..input.len() - input.len() % self.format.width];
        let room = output.len() - output.len() % self.format.width;
        let output = &mut output[..room];
        let (mut consumed, mut produced) = (0, 0);
        loop {
            produced += self.send(&mut output[produced..]);
            if !self.queue.is_empty() {
                break;
            }
            if consumed < input.len() {
                let rest = &mut output[produced..];
                let (taken, made) = self
                    .filter_borrowed(input, consumed, rest)
                    .unwrap_or_else(|| self.filter_staged(&input[consumed..], rest));
                consumed += taken;
                produced += made;
            } else if last && !self.is_drained() {
                self.queue_held();
            } else {
                break;
            }
        }
        (consumed, produced)
    }

    /// Writes output that is owed so far, for a live stream that has paused, and returns the
    /// floats produced. Repeat until [`is_drained`](Self::is_drained).
    ///
    /// The stream may then go on, with its grid unmoved. Only the outputs released early may be
    /// rounded differently from those of a stream that never paused.
    pub fn flush(&mut self, output: &mut [f32]) -> usize {
        self.run(&[], output, true).1
    }

    /// Whether every output for the input consumed so far has been produced.
    pub fn is_drained(&self) -> bool {
        self.queue.is_empty() && self.flushed == self.held_output()
    }

    /// Starts a new stream: zeroes the history and drops any output still owed.
    pub fn reset(&mut self) {
        self.held.clear();
        self.held.resize(self.frame.overlap, 0.0);
        self.flushed = 0;
        self.queue.clear();
        self.sent = 0;
    }

    /// Switches taps without losing or repeating an output. On an error nothing changes.
    ///
    /// Outputs already owed keep the old taps. The history covers at least the old filter's
    /// length; a longer filter sees zeros beyond what is held.
    pub fn set_taps(&mut self, taps: &[T]) -> Result<(), ConvolverError> {
        check_taps(taps)?;
        if !self.is_drained() {
            self.queue_held();
        }
        let mut next = Self::with_engine(taps, self.format, Engine::fastest(taps, self.format));

        // The new grid starts at the first output that is not yet owed.
        let start = self.frame.overlap + self.held_output() * self.format.decimation;
        let kept = start.min(next.frame.overlap);
        next.held.truncate(next.frame.overlap - kept);
        next.held.extend_from_slice(&self.held[start - kept..]);
        next.queue.extend_from_slice(&self.queue[self.sent..]);
        *self = next;
        Ok(())
    }

    /// The taps in use.
    pub fn taps(&self) -> &[T] {
        &self.taps
    }

    /// The inputs for each output.
    pub fn decimation(&self) -> usize {
        self.format.decimation
    }

    /// The method in use: `"direct"` or `"overlap-save"`.
    pub fn method(&self) -> &'static str {
        match self.engine {
            Engine::Direct(_) => "direct",
            Engine::OverlapSave(_) => "overlap-save",
        }
    }

    /// Filters whole frames straight from `input[consumed..]`, which is possible once all that
    /// is held came from `input` too. Returns the floats consumed and produced.
    fn filter_borrowed(
        &mut self,
        input: &[f32],
        consumed: usize,
        output: &mut [f32],
    ) -> Option<(usize, usize)> {
        let frame = self.frame;
        let start = consumed.checked_sub(self.held.len())?;
        let available = (input.len() - start - frame.overlap) / frame.step;
        let frames = available.min(output.len() / frame.output);
        if frames == 0 || self.flushed > 0 {
            return None;
        }
        let (end, made) = (start + frame.span(frames), frames * frame.output);
        self.engine.filter(&input[start..end], &mut output[..made]);
        self.held.clear();
        self.held
            .extend_from_slice(&input[end - frame.overlap..end]);
        Some((end - consumed, made))
    }

    /// Copies some of `input` behind what is held and filters the frames that this completes.
    /// Returns the floats consumed and produced.
    fn filter_staged(&mut self, input: &[f32], output: &mut [f32]) -> (usize, usize) {
        let frame = self.frame;
        let fitting = match self.flushed {
            0 => output.len() / frame.output,
            _ => 0,
        };
        let wanted = frame.span(fitting.clamp(1, frame.per_seam()));
        let taken = input.len().min(wanted - self.held.len());
        self.held.extend_from_slice(&input[..taken]);

        let frames = (self.held.len() - frame.overlap) / frame.step;
        if frames == 0 {
            return (taken, 0);
        }
        let made = frames.min(fitting) * frame.output;
        if made == 0 {
            self.queue_held();
        } else {
            let window = &self.held[..frame.span(frames)];
            self.engine.filter(window, &mut output[..made]);
        }
        self.held.drain(..frames * frame.step);
        self.flushed = 0;
        (taken, made)
    }

    /// Queues the outputs still owed for the held frame, taking its missing input as zeros.
    fn queue_held(&mut self) {
        let (filled, owed, start) = (self.held.len(), self.held_output(), self.queue.len());
        self.held.resize(self.frame.span(1), 0.0);
        self.queue.resize(start + self.frame.output, 0.0);
        self.engine.filter(&self.held, &mut self.queue[start..]);
        self.held.truncate(filled);
        self.queue.truncate(start + owed);
        self.queue.drain(start..start + self.flushed);
        self.flushed = owed;
    }

    /// Moves queued output into `output` and returns the floats moved.
    fn send(&mut self, output: &mut [f32]) -> usize {
        let count = output.len().min(self.queue.len() - self.sent);
        output[..count].copy_from_slice(&self.queue[self.sent..][..count]);
        self.sent += count;
        if self.sent == self.queue.len() {
            self.queue.clear();
            self.sent = 0;
        }
        count
    }

    /// The output floats that the held part of the unfinished frame is worth.
    fn held_output(&self) -> usize {
        (self.held.len() - self.frame.overlap) / self.format.stride() * self.format.width
    }
}

pub(super) fn check_decimation(decimation: usize) -> Result<(), ConvolverError> {
    match decimation {
        1..=MAX_DECIMATION => Ok(()),
        _ => Err(ConvolverError::Decimation(decimation)),
    }
}

pub(crate) fn check_taps<T: Tap>(taps: &[T]) -> Result<(), ConvolverError> {
    if taps.is_empty() {
        return Err(ConvolverError::NoTaps);
    }
    if taps.len() > MAX_TAPS {
        return Err(ConvolverError::TooManyTaps(taps.len()));
    }
    let parts: &[f32] = bytemuck::cast_slice(taps);
    match parts.iter().position(|part| !part.is_finite()) {
        Some(at) => Err(ConvolverError::NonFiniteTap {
            index: at / T::WIDTH,
            value: parts[at],
        }),
        None => Ok(()),
    }
}

/// What stays fixed for the life of a stream.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    /// Floats per sample: 1 or 2.
    pub(super) width: usize,
    pub(super) decimation: usize,
}

impl Format {
    /// Input floats per output sample.
    fn stride(self) -> usize {
        self.width * self.decimation
    }
}

/// The sizes of a frame, in floats.
#[derive(Clone, Copy)]
struct Frame {
    overlap: usize,
    step: usize,
    output: usize,
}

impl Frame {
    /// The input that `frames` consecutive frames read.
    fn span(self, frames: usize) -> usize {
        self.overlap + frames * self.step
    }

    /// How many frames to stage at the seam between two calls, so that the next one lies wholly
    /// in the caller's slice.
    fn per_seam(self) -> usize {
        self.overlap.div_ceil(self.step).max(1)
    }
}

enum Engine {
    Direct(Direct),
    OverlapSave(OverlapSave),
}

impl Engine {
    /// Chooses by a fixed cost model, not by timing, so that every run gives the same bits.
    fn fastest<T: Tap>(taps: &[T], format: Format) -> Self {
        let simd = Simd::detect();
        let direct = Direct::cost(taps.len(), format) * T::WIDTH as f64;
        match overlap_save::Plan::cheapest(taps.len(), format) {
            Some(plan) if taps.len() > SHORT && plan.cost() < direct => {
                Self::OverlapSave(OverlapSave::new(taps, plan, simd))
            }
            _ => Self::Direct(Direct::new(taps, format, simd)),
        }
    }

    fn frame(&self) -> Frame {
        match self {
            Self::Direct(direct) => direct.frame(),
            Self::OverlapSave(overlap_save) => overlap_save.frame(),
        }
    }

    /// Fills `output`, a whole number of frames, from the `window` that they span.
    fn filter(&mut self, window: &[f32], output: &mut [f32]) {
        match self {
            Self::Direct(direct) => direct.filter(window, output),
            Self::OverlapSave(overlap_save) => overlap_save.filter(window, output),
        }
    }
}
