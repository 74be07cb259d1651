//! WAV files as a float stream for each channel, as GNU Radio reads and writes them.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use sidecore_host::grouped;

use super::datatype::Kind;
use super::input::Input;
use super::{Datatype, Sink, wav};
use crate::file::Reading;
use crate::math::signature::Signature;
use crate::series::series;
use crate::step::{MANY, Shape, Slices, State};
use crate::{AnyHandle, Error, Handle, Item, Result};

/// How a WAV file's samples are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WavFormat {
    /// The numbers in a frame.
    pub channels: usize,
    /// Frames a second.
    pub sample_rate: u32,
    /// The bits in a number: 8, 16, 24 or 32, or for floats 32 or 64.
    pub bits: usize,
    /// Whether the numbers are floats.
    pub float: bool,
}

/// A WAV file as a block. Connect it by reference.
#[derive(Clone)]
pub struct WavSource {
    block: AnyHandle,
    format: WavFormat,
}

impl WavSource {
    /// What the header says.
    pub fn format(&self) -> WavFormat {
        self.format
    }
}

impl From<&WavSource> for AnyHandle {
    fn from(source: &WavSource) -> Self {
        source.block.clone()
    }
}

/// A file, standing at its first frame.
struct Opened {
    input: Input,
    format: WavFormat,
    decoder: Decoder,
    /// `None` for a pipe whose header does not say.
    frames: Option<u64>,
}

fn open(path: &Path) -> Result<Opened> {
    let mut input = Input::open(path)?;
    let head = input.peek(0, 12)?;
    if !wav::has_magic(&head) {
        return Err(input.invalid(match &head[..] {
            [b'f', b'L', b'a', b'C', ..] | [b'O', b'g', b'g', b'S', ..] => {
                "it is FLAC or Ogg, and only WAV and RF64 can be read. Convert it to WAV."
            }
            _ => "it does not start as a WAV file does. For raw samples, use file_source.",
        }));
    }
    let (layout, channels) = wav::read_channels(&mut input)?;
    let (datatype, mut doubts) = (layout.datatype, layout.doubts);
    if !(1..=MANY).contains(&channels) {
        return Err(input.invalid(format!(
            "it has {channels} channels, and may have 1 to {MANY}"
        )));
    }
    let frame = (channels * datatype.width) as u64;
    let [promised, there] = [layout.bytes, input.left()].map(|bytes| Some(bytes? / frame));
    if let Some((promised, there)) = promised.zip(there).filter(|(said, there)| said > there) {
        doubts.push(wav::cut_short(&input.name, promised, there));
    }
    Ok(Opened {
        input,
        format: WavFormat {
            channels,
            sample_rate: layout.sample_rate.unwrap_or(0.0) as u32,
            bits: 8 * datatype.width,
            float: datatype.kind == Kind::Float,
        },
        decoder: Decoder { datatype, doubts },
        frames: promised.into_iter().chain(there).min(),
    })
}

/// Plays a WAV or RF64 file, with a full scale of 1.0. Outputs after the first are optional.
pub fn wavfile_source(path: impl AsRef<Path>, repeat: bool) -> Result<WavSource> {
    let name = "wavfile_source";
    let Opened {
        input,
        format,
        decoder,
        frames,
    } = open(path.as_ref())?;
    if frames == Some(0) {
        return Err(input.invalid("it holds no whole sample, so it is empty or cut short"));
    }
    let mut signature = Signature::new::<u8, f32>(name);
    signature.input = Item::bytes(format.channels * decoder.datatype.width)?;
    let reading = Reading {
        repeat,
        offset: 0,
        length: frames.unwrap_or(0),
    };
    let file = Handle::new(input.into_source(signature.input.size(), reading)?);
    let shape = Shape::new(signature).outputs(1..=format.channels);
    let decoder = shape.block(decoder, Decoder::run)?;
    let block: AnyHandle = (&series(name, vec![(&file).into(), (&decoder).into()])?).into();
    block.declare_output_rate(format.sample_rate.into());
    Ok(WavSource { block, format })
}

struct Decoder {
    datatype: Datatype,
    doubts: Vec<String>,
}

impl Decoder {
    fn run(&mut self, io: &mut Slices<'_>) {
        let (datatype, input) = (self.datatype, io.inputs[0]);
        // In audio, zero is the code 128 and not halfway below it.
        let bias = f64::from(datatype.kind == Kind::Unsigned) / 256.0;
        for channel in 0..io.outputs.len() {
            let frames = input[channel * datatype.width..].chunks(input.len() / io.steps);
            let numbers = frames.filter_map(|frame| datatype.numbers(frame).next());
            for (y, number) in io.output::<f32>(channel).iter_mut().zip(numbers) {
                *y = (number - bias) as f32;
            }
        }
    }
}

impl State for Decoder {
    fn warning(&mut self) -> Option<String> {
        Some(std::mem::take(&mut self.doubts).join(" ")).filter(|text| !text.is_empty())
    }
}

/// Writes a float stream for each channel, where 1.0 is the largest integer. It saturates, with a
/// warning. With `rf64` the file becomes RF64 if it passes 4 GiB.
///
/// With `append`, the samples follow those that the file has, which must be stored alike.
pub fn wavfile_sink(
    path: impl AsRef<Path>,
    format: WavFormat,
    rf64: bool,
    append: bool,
) -> Result<Sink> {
    let (path, mut signature) = (path.as_ref(), Signature::new::<f32, u8>("wavfile_sink"));
    let channels = signature.within("n_channels", format.channels, 1..=MANY)?;
    let rate = format.sample_rate;
    signature.require("sample_rate", rate, rate > 0, "at least 1")?;
    let kind = match (format.float, format.bits) {
        (false, 8) => Ok(Kind::Unsigned),
        (false, 16 | 24 | 32) => Ok(Kind::Signed),
        (true, 32 | 64) => Ok(Kind::Float),
        (_, bits) => Err(Error::Invalid(format!(
            "wavfile_sink: bits is {bits}. Use 8, 16, 24 or 32, or for floats 32 or 64."
        ))),
    };
    let datatype = Datatype {
        complex: false,
        ..Datatype::complex(kind?, format.bits / 8)
    };
    let header = wav::Header {
        datatype,
        channels,
        may_grow: rf64,
        sample_rate: rate,
        frequency: None,
    };
    signature.output = Item::bytes(header.frame())?;
    let has_contents = path
        .metadata()
        .is_ok_and(|file| file.is_file() && file.len() > 0);
    let earlier = (append && has_contents).then(|| samples_in(path, format));
    let encoder = Encoder {
        datatype,
        clipped: 0,
    };
    let encoder =
        (Shape::new(signature).inputs(channels..=channels)).block(encoder, Encoder::run)?;
    Sink::of_channels(path, header, (&encoder).into(), earlier.transpose()?)
}

/// A file to add to, and where its samples lie.
fn samples_in(path: &Path, wanted: WavFormat) -> Result<(File, Range<u64>)> {
    let mut old = open(path)?;
    if old.format != wanted {
        return Err(old.input.invalid(format!(
            "it is stored as {:?}, so samples stored as {wanted:?} cannot be appended",
            old.format
        )));
    }
    let failed = || Error::system(format!("read {}", path.display()));
    let mut file = old.input.file()?.try_clone().map_err(failed())?;
    let start = std::io::Seek::stream_position(&mut file).map_err(failed())?;
    let bytes = old.frames.unwrap_or(0) * (wanted.channels * wanted.bits / 8) as u64;
    Ok((file, start..start + bytes))
}

struct Encoder {
    datatype: Datatype,
    clipped: u64,
}

impl Encoder {
    fn run(&mut self, io: &mut Slices<'_>) {
        let (Datatype { kind, width, .. }, frame) = (self.datatype, io.outputs[0].len() / io.steps);
        let most = (1_i64 << (8 * width.min(4) - 1)) - 1;
        let zero = if kind == Kind::Unsigned { most + 1 } else { 0 };
        for channel in 0..io.inputs.len() {
            let input = io.input::<f32>(channel);
            for (&x, stored) in input
                .iter()
                .zip(io.outputs[0][channel * width..].chunks_mut(frame))
            {
                let bits = match (kind, width) {
                    (Kind::Float, 4) => x.to_bits().into(),
                    (Kind::Float, _) => f64::from(x).to_bits(),
                    _ => {
                        let code = (x * most as f32).round_ties_even() as i64;
                        let held = code.clamp(-most - 1, most);
                        self.clipped += u64::from(held != code && x.abs() > 1.0);
                        (held + zero) as u64
                    }
                };
                stored[..width].copy_from_slice(&bits.to_le_bytes()[..width]);
            }
        }
    }
}

impl State for Encoder {
    fn warning(&mut self) -> Option<String> {
        let clipped = Some(std::mem::take(&mut self.clipped)).filter(|count| *count > 0)?;
        Some(format!(
            "{} samples clipped, since integers hold only ±1.0. Lower the volume, or write floats.",
            grouped(clipped)
        ))
    }
}
