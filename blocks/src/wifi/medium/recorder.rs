//! Keeping what is on the air: its samples, and the frames that a receiver finds in them.

use std::path::Path;

use num_complex::Complex32;
use sidecore_host::wifi::Air;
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
    air: Air,
    /// Each antenna's in turn.
    waiting: Vec<Complex32>,
    samples: Vec<Stepper>,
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
        Self::for_air(None, samples.as_slice(), frames, tuning)
    }

    /// The same, with the [air](crate::wifi::station::Settings::air) of stations that may have the newer
    /// formats. It has their antennas, and `samples` are the files of the first and the second.
    pub fn for_air(
        newer: Option<Air>,
        samples: &[&Path],
        frames: Option<&Path>,
        tuning: Tuning,
    ) -> Result<Self> {
        let (air, newer) = (newer.unwrap_or_default(), newer.map(rx::Newer::new));
        if samples.len() > air.antennas() {
            return Err(Error::Invalid(format!(
                "there are {} recordings, and no more can be made than the stations have antennas: {}",
                samples.len(),
                air.antennas()
            )));
        }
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
            let program = newer.map_or_else(|| Ok(rx::program()), rx::Newer::program)?;
            Ok::<_, Error>(Capture {
                receiver: Processor::open(Backend::Cpu)?.load(&program)?,
                parser: newer.map_or_else(Parser::default, rx::Newer::parser),
                tuning,
                file,
            })
        };
        Ok(Self {
            air,
            waiting: Vec::new(),
            samples: samples.iter().map(sink).collect::<Result<_>>()?,
            frames: frames.map(capture).transpose()?,
        })
    }

    pub(super) fn antennas(&self) -> usize {
        self.air.antennas()
    }

    pub(super) fn push(&mut self, samples: &[Complex32]) -> Result<()> {
        self.waiting.extend_from_slice(samples);
        match self.waiting.len() {
            ..BATCH => Ok(()),
            _ => self.flush(false),
        }
    }

    fn flush(&mut self, is_last: bool) -> Result<()> {
        for (antenna, file) in self.samples.iter_mut().enumerate() {
            let in_turn = self.waiting.chunks_exact(self.air.antennas());
            let own: Vec<_> = in_turn.map(|all| all[antenna]).collect();
            write(file, bytemuck::cast_slice(&own), is_last)?;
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
                floats.len()
                    + usize::from(is_last) * 2 * rx::Newer::new(self.air).padding() as usize,
                0,
            );
            let records: Vec<u8> = capture.receiver.process_as(&numbers)?;
            let mut packets = Vec::new();
            let mut all = capture.parser.push(&records)?;
            if is_last {
                all.extend(capture.parser.conclude());
            }
            for found in all.into_iter().filter(|it| it.fcs_ok) {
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
