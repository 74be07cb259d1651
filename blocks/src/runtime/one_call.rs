//! Running one block over a slice, with no flowgraph around it.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use super::adaptor::work;
use crate::handle::Claim;
use crate::{AnyHandle, Context, Ending, Error, Input, Io, Output, Result, Sample, Status};

/// Bytes offered per call of `work`, so that `interrupted` is asked often enough.
const STRIDE: usize = 1 << 20;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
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
    let name = block.name();
    if !matches!((block.inputs(), block.outputs()), ([i], [o]) if i.fits(I::ITEM) && o.fits(O::ITEM))
    {
        return Err(Error::Invalid(format!(
            "{name} does not turn {} into {}",
            I::ITEM,
            O::ITEM
        )));
    }
    let _claim = Claim::new(block)?;
    let mut context = Context::new();
    context.waker = Waker::from(Arc::new(Unpark(thread::current())));
    block.lock().start(&mut context).map_err(Error::of(name))?;
    let ran = drive(
        block,
        bytemuck::cast_slice(input),
        bytemuck::cast_slice_mut(output),
        interrupted,
    );
    let warning = block.lock().finish(if ran.is_ok() {
        Ending::Complete
    } else {
        Ending::Failed
    });
    let warnings = ran?.into_iter().chain(warning?);
    Ok(warnings
        .map(|warning| format!("{name}: {warning}"))
        .collect())
}

fn drive(
    block: &AnyHandle,
    mut input: &[u8],
    mut output: &mut [u8],
    mut interrupted: impl FnMut() -> bool,
) -> Result<Vec<String>> {
    let (name, mut warnings) = (block.name(), Vec::new());
    // Where output goes once `output` is full: any that does shows that it was too short.
    let mut spare = [0_u64; 2];
    while !interrupted() {
        let (offered, room) = (input.len().min(STRIDE), output.len().min(STRIDE));
        let bytes = if room > 0 {
            &mut output[..room]
        } else {
            bytemuck::cast_slice_mut(&mut spare)
        };
        let mut io = Io {
            inputs: vec![Input {
                bytes: &input[..offered],
                consumed: 0,
                last: offered == input.len(),
            }],
            outputs: vec![Output { bytes, produced: 0 }],
            stopping: false,
            warnings: Vec::new(),
        };
        let status = work(&mut *block.lock(), &mut io)?;
        warnings.append(&mut io.warnings);
        let (consumed, produced) = (io.inputs[0].consumed, io.outputs[0].produced);
        if produced > room || (status == Status::Done && produced < output.len()) {
            return Err(Error::Invalid(format!(
                "{name}: the output is not the result's length"
            )));
        }
        (input, output) = (&input[consumed..], &mut output[produced..]);
        match status {
            Status::Done => return Ok(warnings),
            Status::Open if consumed + produced == 0 => {
                thread::park_timeout(Duration::from_millis(50))
            }
            Status::Open | Status::Again => {}
        }
    }
    Err(Error::Run(format!("{name} was interrupted")))
}
