//! Running one block over a slice, with no flowgraph around it.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use bytemuck::Pod;

use super::runner::work;
use crate::handle::Claim;
use crate::io::Place;
use crate::{AnyHandle, Context, Ending, Error, Io, Result, Sample, Status};

/// Bytes offered per call of `work`, so that `interrupted` is asked often enough.
const STRIDE: usize = 1 << 19;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Wakes this thread from `park`.
pub(super) fn unparker() -> Waker {
    Arc::new(Unpark(thread::current())).into()
}

/// Runs a block of one input and one output over all of `input`, as a run of its own, and
/// returns its warnings. `output` must be exactly as long as the result.
///
/// The run is given up, with an error, once `interrupted` returns true.
pub fn process<I: Sample, O: Sample>(
    block: &AnyHandle,
    input: &[I],
    output: &mut [O],
    interrupted: impl FnMut() -> bool,
) -> Result<Vec<String>> {
    let (result, warnings) = process_all(block, input, interrupted)?;
    if result.len() != output.len() {
        let name = block.name();
        return Err(Error::Invalid(format!(
            "{name}: the output is not the result's length"
        )));
    }
    output.copy_from_slice(&result);
    Ok(warnings)
}

/// As [`process`], returning the result whatever its length. The samples of vectors lie in a row,
/// and a last partial vector is left out.
pub fn process_all<I: Sample, O: Sample>(
    block: &AnyHandle,
    input: &[I],
    mut interrupted: impl FnMut() -> bool,
) -> Result<(Vec<O>, Vec<String>)> {
    if !matches!((block.inputs(), block.outputs()), ([i], [o]) if i.holds::<I>() && o.holds::<O>())
    {
        let name = block.name();
        return Err(Error::Invalid(format!(
            "{name} does not turn {} into {}",
            I::ITEM,
            O::ITEM
        )));
    }
    let (mut warnings, mut parts) = (Vec::new(), block.parts());
    let last = parts.pop().unwrap_or_else(|| block.clone());
    let mut stream: Option<Stored<u64>> = None;
    for part in parts {
        let input = stream
            .as_ref()
            .map_or(bytemuck::cast_slice(input), Stored::bytes);
        stream = Some(run(&part, input, &mut warnings, &mut interrupted)?);
    }
    let input = stream
        .as_ref()
        .map_or(bytemuck::cast_slice(input), Stored::bytes);
    let Stored { mut room, length } = run(&last, input, &mut warnings, &mut interrupted)?;
    room.truncate(length / size_of::<O>());
    room.shrink_to_fit();
    Ok((room, warnings))
}

/// Bytes that are aligned for `T`.
struct Stored<T> {
    room: Vec<T>,
    length: usize,
}

impl<T: Pod> Stored<T> {
    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.room)[..self.length]
    }

    /// Room for `bytes` more.
    fn room(&mut self, bytes: usize) -> Result<&mut [u8]> {
        let needed = (self.length + bytes).div_ceil(size_of::<T>());
        if let Some(more) = needed.checked_sub(self.room.len()) {
            (self.room.try_reserve(more))
                .map_err(|_| Error::Run("the result does not fit in memory".into()))?;
            self.room.resize(needed, T::zeroed());
        }
        Ok(&mut bytemuck::cast_slice_mut(&mut self.room)[self.length..][..bytes])
    }
}

fn run<T: Pod>(
    block: &AnyHandle,
    input: &[u8],
    warnings: &mut Vec<String>,
    interrupted: &mut impl FnMut() -> bool,
) -> Result<Stored<T>> {
    let (name, _claim) = (block.name(), Claim::new(block)?);
    let mut context = Context::new();
    context.waker = unparker();
    block.lock().start(&mut context).map_err(Error::of(name))?;
    let ran = drive(block, input, interrupted);
    let warning = block.lock().finish(if ran.is_ok() {
        Ending::Complete
    } else {
        Ending::Failed
    });
    let (output, early) = ran?;
    let all = early.into_iter().chain(warning?);
    warnings.extend(all.map(|warning| format!("{name}: {warning}")));
    Ok(output)
}

fn drive<T: Pod>(
    block: &AnyHandle,
    input: &[u8],
    interrupted: &mut impl FnMut() -> bool,
) -> Result<(Stored<T>, Vec<String>)> {
    let (name, mut warnings) = (block.name(), Vec::new());
    let (taken, emitted) = (block.inputs()[0].size(), block.outputs()[0].size());
    let stride = STRIDE.max(2 * taken.max(emitted));
    let mut input = &input[..input.len() / taken * taken];
    let mut output = Stored {
        room: Vec::new(),
        length: 0,
    };
    let (mut read, mut written) = (0, 0);
    while !interrupted() {
        let offered = input.len().min(stride / taken * taken);
        let room = output.room(stride / emitted * emitted)?;
        let mut io = Io::of_slices(&input[..offered], offered == input.len(), room);
        io.inputs[0].place = Place {
            start: read,
            item: taken,
        };
        io.outputs[0].place = Place {
            start: written,
            item: emitted,
        };
        let status = work(&mut *block.lock(), &mut io).map_err(Error::of(name))?;
        warnings.append(&mut io.warnings);
        let (consumed, produced) = (io.inputs[0].consumed, io.outputs[0].produced);
        (read, written) = (io.inputs[0].position(), io.outputs[0].position());
        (input, output.length) = (&input[consumed..], output.length + produced);
        match status {
            Status::Done => return Ok((output, warnings)),
            Status::Open if consumed + produced == 0 => {
                thread::park_timeout(Duration::from_millis(50))
            }
            Status::Open | Status::Again => {}
        }
    }
    Err(Error::Run(format!("{name} was interrupted")))
}
