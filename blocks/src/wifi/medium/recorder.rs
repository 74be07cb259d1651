//! Keeping what is on the air: its samples, and the frames that a receiver finds in them.

use std::path::Path;

use num_complex::Complex32;
use sidecore_host::wifi::rx::{self, Parser};
use sidecore_host::{Backend, Channel, Format, Levels, Processor, Rounding, Scaling};

use crate::file::{Writing, file_sink, standard_output};
use crate::recording::{self, Description};
use crate::runtime::Stepper;
use crate::wifi::{Frame, Tuning, pcap};
use crate::{AnyHandle, Ending, Error, Result};

/// The samples that are gathered before they are dealt with.
const BATCH: usize = 1 << 14;

/// A listener for a [`Medium`](super::Medium). Its files appear when it is finished, and not at
/// all if it is dropped before.
pub struct Recorder {
    waiting: Vec<Complex32>,
    samples: Option<Stepper>,
    frames: Option<Capture>,
}

struct Capture {
    receiver: Channel,
    parser: Parser,
    tuning: Tuning,
    file: Stepper,
}

impl Recorder {
    /// Writes the `samples` as a [recording](recording::sink), and the good `frames` as pcap.
    pub fn new(samples: Option<&Path>, frames: Option<&Path>, tuning: Tuning) -> Result<Self> {
        let about = Description {
            format: None,
            sample_rate: Some(tuning.bandwidth),
            frequency: tuning.frequency,
        };
        let sink = |path| Stepper::start(&AnyHandle::from(&recording::sink(path, about)?).parts());
        let capture = |path: &Path| {
            let sink = match path == Path::new("-") {
                true => standard_output(1)?,
                false => file_sink(1, path, Writing::Whole)?,
            };
            let mut file = Stepper::start(&[(&sink).into()])?;
            write(&mut file, &pcap::header()?, false)?;
            Ok::<_, Error>(Capture {
                receiver: Processor::open(Backend::Cpu)?.load(&rx::program())?,
                parser: Parser::default(),
                tuning,
                file,
            })
        };
        Ok(Self {
            waiting: Vec::new(),
            samples: samples.map(sink).transpose()?,
            frames: frames.map(capture).transpose()?,
        })
    }

    pub(super) fn push(&mut self, samples: &[Complex32]) -> Result<()> {
        self.waiting.extend_from_slice(samples);
        match self.waiting.len() {
            ..BATCH => Ok(()),
            _ => self.flush(false),
        }
    }

    fn flush(&mut self, is_last: bool) -> Result<()> {
        if let Some(file) = &mut self.samples {
            write(file, bytemuck::cast_slice(&self.waiting), is_last)?;
        }
        if let Some(capture) = &mut self.frames {
            let floats: &[f32] = bytemuck::cast_slice(&self.waiting);
            let mut numbers = vec![0; floats.len()];
            let scaling = Scaling::new(32_768.0, Rounding::default())?;
            scaling.to_fixed(
                floats,
                &mut numbers,
                Format::Complex16,
                &mut Levels::default(),
            );
            numbers.resize(
                floats.len() + usize::from(is_last) * 2 * rx::PADDING as usize,
                0,
            );
            let records: Vec<u8> = capture.receiver.process_as(&numbers)?;
            let mut packets = Vec::new();
            for found in capture
                .parser
                .push(&records)?
                .into_iter()
                .filter(|it| it.fcs_ok)
            {
                let frame = Frame::new(found, capture.tuning.bandwidth);
                packets.extend(pcap::packet(&frame, &capture.tuning)?);
            }
            write(&mut capture.file, &packets, is_last)?;
        }
        self.waiting.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<String>> {
        self.flush(true)?;
        let files = (self.samples.into_iter()).chain(self.frames.map(|capture| capture.file));
        let warnings = files.map(|mut file| file.finish(Ending::Complete));
        Ok(warnings.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// Gives a `sink` all of `bytes`.
fn write(sink: &mut Stepper, mut bytes: &[u8], is_last: bool) -> Result<()> {
    loop {
        let step = sink.step(bytes, is_last, &mut [])?;
        bytes = &bytes[step.consumed * sink.input_size()..];
        if step.done || bytes.is_empty() && !is_last {
            return Ok(());
        }
    }
}
