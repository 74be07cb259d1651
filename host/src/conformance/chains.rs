//! The check of the stock atoms that an image need not have.

use std::sync::Arc;

use num_complex::Complex64;

use super::{Failure, noise, require};
use crate::stages::agc::Agc;
use crate::stages::dc::DcBlocker;
use crate::stages::demod::Demodulator;
use crate::stages::fec::{Arguments, Encode, Mode, Viterbi};
use crate::stages::fft::Fft;
use crate::stages::iir::FirstOrder;
use crate::stages::power::Power;
use crate::stages::resample::{Resampler, Translating};
use crate::{Backend, Chain, Encoding, Error, Feed, OnFault, Pipeline, Processor, Stage};

type Stages = Vec<Arc<dyn Stage>>;

/// Between them, they use every stock atom but `loopback` and `fir`.
pub(crate) fn chains() -> Result<[(Feed, Stages); 4], Error> {
    let integers = |complex| Feed::Integers {
        complex,
        encoding: Encoding::I16,
        scale: 32_768.0,
    };
    let taps = noise(7, 41)
        .into_iter()
        .map(|tap| Complex64::from(f64::from(tap) / 3e5));
    let taps: Vec<_> = taps.collect();
    let code = Arguments {
        frame_size: 96,
        k: 7,
        rate: 2,
        polys: vec![109, 79],
        start_state: 0,
        end_state: None,
        mode: Mode::Streaming,
        padded: false,
    };
    let receiver: Stages = vec![
        Arc::new(Translating::new(true, &taps, 3, 0.1, 1.0)?),
        Arc::new(DcBlocker::new(true, 16, true)?),
        Arc::new(Agc::new(true, 0.01, 1.0, 1.0, 100.0)?),
        Arc::new(Demodulator::new(1.0)?),
        Arc::new(FirstOrder::deemphasis(48e3, 75e-6)?),
        Arc::new(Resampler::new(false, &taps, false, 2, 5)?),
    ];
    let spectrum: Stages = vec![
        Arc::new(Fft::new(128, true, &[], true)?),
        Arc::new(Power::new(128)?),
        Arc::new(FirstOrder::single_pole(false, 0.5, 1)?),
    ];
    Ok([
        (integers(true), receiver),
        (integers(true), spectrum),
        (Feed::Bytes, vec![Arc::new(Encode(code.design("1110")?))]),
        (
            integers(false),
            vec![Arc::new(Viterbi(code.design("1110")?))],
        ),
    ])
}

/// Runs each chain whose atoms the image has.
pub(super) fn stock(processor: &Processor) -> Result<(), Failure> {
    let (cpu, input) = (Processor::open(Backend::Cpu)?, noise(3, 30_000));
    for (feed, stages) in chains()? {
        let program = Chain::new(feed.signal(), &stages)?.program();
        if !(program.atoms()).all(|atom| processor.has_atom(atom)) {
            continue;
        }
        let run = |processor| {
            let mut pipeline = Pipeline::open(processor, feed, stages.clone(), OnFault::Raise)?;
            let output: Vec<u32> = pipeline.process(&input)?;
            Ok::<_, Error>((output, pipeline.channel().clipped()))
        };
        let atoms = program.atoms().collect::<Vec<_>>().join(", ");
        require(
            run(processor)? == run(&cpu)?,
            format_args!("the chain {atoms} differs"),
        )?;
    }
    Ok(())
}
