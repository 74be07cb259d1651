//! What `sidecore schedule` runs a program on.

use std::io::{self, Read};
use std::path::Path;

use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{Backend, Format, Levels, Processor, Program, Rounding, Scaling};

use crate::cli::shared::{is_standard, refuse_terminal};
use crate::recording::{self, Datatype, Description};
use crate::{Complex32, Error, Result, blocks, radios};

/// The most bytes of items. All of them are held in memory, and run several times.
const LARGEST: usize = 1 << 28;

/// Items of a test signal.
const MADE_UP: usize = 1 << 16;

pub(super) struct Input {
    /// Whole items, as the firmware takes them.
    pub bytes: Vec<u8>,
    pub sample_rate: Option<f64>,
}

impl Input {
    pub fn read(path: &Path, format: Option<recording::Format>, program: &Program) -> Result<Self> {
        refuse_terminal(path, io::stdin())?;
        let (items, name) = (program.formats().0, path.display());
        let input = match items {
            Format::Complex16 => Self::recording(path, format)?,
            _ if format.is_none() => Self::raw(path)?,
            _ => {
                return Err(Error::Invalid(format!(
                    "--format is for a recording, and this program takes raw {} items",
                    items.name()
                )));
            }
        };
        let mistake = match input.bytes.len() {
            0 => "is empty".into(),
            length if length > LARGEST => "is over 256 MiB of items. Measure a part of it.".into(),
            length if length % items.size() != 0 => {
                format!("ends within one of the program's {} items", items.name())
            }
            _ => return Ok(input),
        };
        Err(Error::Invalid(format!("{name} {mistake}")))
    }

    fn raw(path: &Path) -> Result<Self> {
        let path = if is_standard(path) {
            Path::new("/dev/stdin")
        } else {
            path
        };
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(LARGEST as u64 + 1).read_to_end(&mut bytes))
            .map_err(Error::system(format!("read {}", path.display())))?;
        Ok(Self {
            bytes,
            sample_rate: None,
        })
    }

    /// 16-bit samples stay as they are. Others are scaled so that their peak is at half of full scale.
    fn recording(path: &Path, format: Option<recording::Format>) -> Result<Self> {
        let known = Description {
            format,
            ..Description::default()
        };
        let reading = blocks::Reading {
            length: LARGEST as u64 / 4 + 1,
            ..Default::default()
        };
        let source = recording::source_with(path, known, reading, None)?;
        let sink = blocks::vector_sink::<Complex32>(1)?;
        radios::in_a_row(&source, [], &sink)?.run()?;
        let sink = sink.lock();
        let floats: &[f32] = bytemuck::cast_slice(sink.data());
        let finite = floats.iter().filter(|x| x.is_finite());
        let peak = finite.fold(1e-20, |peak: f32, x| peak.max(x.abs()));
        let scale = match source.info().datatype {
            Datatype::CI16 => 32_768.0,
            _ => 16_384.0 / f64::from(peak),
        };
        let mut fixed = vec![0_i16; floats.len()];
        let scaling = Scaling::new(scale, Rounding::default())?;
        scaling.to_fixed(
            floats,
            &mut fixed,
            Format::Complex16,
            &mut Levels::default(),
        );
        Ok(Self {
            bytes: bytemuck::cast_slice(&fixed).into(),
            sample_rate: source.info().sample_rate,
        })
    }

    /// A frame at each rate for a program with Wi-Fi's atoms, and else noise.
    pub fn made_up(program: &Program) -> Result<Self> {
        let format = program.formats().0;
        let is_wifi = program.atoms().any(|atom| atom.starts_with("wifi_"));
        let requests = || -> Result<Vec<u8>> {
            let request = |mbps| tx::request(Rate::from_mbps(mbps, 20e6)?, 1, 400, &[0x5a; 400]);
            let requests = [6.0, 9.0, 12.0, 18.0, 24.0, 36.0, 48.0, 54.0].map(request);
            Ok(requests
                .into_iter()
                .collect::<Result<Vec<_>, _>>()?
                .concat())
        };
        let bytes = match format {
            Format::Byte if is_wifi => requests()?,
            Format::Complex16 if is_wifi => {
                let mut transmitter = Processor::open(Backend::Cpu)?.load(&tx::program())?;
                let mut samples: Vec<i16> = transmitter.process_as(&requests()?)?;
                samples.resize(samples.len() + 2 * rx::PADDING as usize, 0);
                bytemuck::cast_slice(&samples).into()
            }
            _ => {
                let scramble = |index: u32| (index.wrapping_mul(index ^ 0x9e37_79b9) >> 13) as u8;
                (0..(MADE_UP * format.size()) as u32)
                    .map(scramble)
                    .collect()
            }
        };
        Ok(Self {
            bytes,
            sample_rate: None,
        })
    }
}
