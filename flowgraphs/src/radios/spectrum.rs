//! A spectrum analyser: window, FFT and squared magnitude on the DSP, averaged on the host.

use std::fmt;

use super::{Waterfall, in_a_row, picture, sample_rate, save, tuner, waterfall};
use crate::filter::Window;
use crate::recording::Source;
use crate::{Complex32, Error, Flowgraph, Handle, Result, blocks, dsp};

/// The flowgraph that analyses `source` in FFTs of `size` points, with the signal at `offset` hertz
/// brought to the centre, and the sink that has the result.
pub fn spectrum(
    source: &Source,
    size: usize,
    offset: f64,
    options: impl Into<dsp::Options>,
) -> Result<(Flowgraph, Handle<Waterfall>)> {
    if !(16..=8192).contains(&size) || !size.is_power_of_two() {
        return Err(Error::Invalid(format!(
            "the FFT's size is {size}, and must be a power of two from 16 to 8192"
        )));
    }
    let (info, options) = (source.info(), options.into());
    let window = Window::BlackmanHarris.build(size);
    let window: Vec<f32> = window.into_iter().map(|height| height as f32).collect();
    let centre = info.frequency.map(|centre| centre + offset);
    let sink = waterfall(&window, sample_rate(info)?, centre)?;
    let chain = tuner(info, offset, &options)?.into_iter().chain([
        (&blocks::stream_to_vector(size_of::<Complex32>(), size)?).into(),
        (&dsp::fft_vcc_dsp(size, true, &window, true, options.clone())?).into(),
        (&dsp::complex_to_mag_squared_dsp(size, options)?).into(),
    ]);
    Ok((in_a_row(source, chain, &sink)?, sink))
}

/// Levels by frequency and time, in dBFS: a complex tone of magnitude 1 reads 0.
///
/// It prints as a line about its peak.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// The width of the whole, in hertz.
    pub sample_rate: f64,
    /// The centre frequency, in hertz.
    pub frequency: Option<f64>,
    /// The mean power in each bin, from the lowest frequency up.
    pub levels: Vec<f32>,
    /// The same for each stretch of time: at most 512 of them.
    pub rows: Vec<Vec<f32>>,
    /// The seconds in each row, though the last may have fewer.
    pub row_duration: f64,
    /// The seconds in all of them.
    pub duration: f64,
}

/// The strongest signal in a [`Spectrum`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    /// Hertz above the centre.
    pub offset: f64,
    /// In dBFS.
    pub level: f64,
}

impl Spectrum {
    /// Hertz from one bin to the next.
    pub fn resolution(&self) -> f64 {
        self.sample_rate / self.levels.len() as f64
    }

    /// The hertz from the centre to `bin`, which need not be whole.
    pub fn offset_of(&self, bin: f64) -> f64 {
        (bin - (self.levels.len() / 2) as f64) * self.resolution()
    }

    /// The top of the parabola through the strongest bin and its neighbours. `None` for silence.
    pub fn peak(&self) -> Option<Peak> {
        let size = self.levels.len();
        let level = |bin: usize| f64::from(self.levels[bin % size]);
        let audible = (0..size).filter(|bin| level(*bin).is_finite());
        let bin = audible.max_by(|a, b| level(*a).total_cmp(&level(*b)))?;
        let (below, top, above) = (level(bin + size - 1), level(bin), level(bin + 1));
        let shift = 0.5 * (below - above) / (below - 2.0 * top + above);
        let (shift, rise) = match shift.is_finite() {
            true => (shift, 0.25 * (above - below) * shift),
            false => (0.0, 0.0),
        };
        Some(Peak {
            offset: self.offset_of(bin as f64 + shift),
            level: top + rise,
        })
    }

    /// A picture of the mean spectrum over the waterfall, as the bytes of a PNG file.
    pub fn png(&self, title: &str) -> Result<Vec<u8>> {
        picture::png(self, title)
            .map_err(|error| Error::Run(format!("cannot draw the spectrum: {error}")))
    }

    /// Writes that picture to `file`, a sink of bytes.
    pub fn save(&self, file: &Handle<blocks::FileSink>, title: &str) -> Result<()> {
        save(self.png(title)?, file)
    }
}

/// The multiple of a hertz in which `hertz` reads best, and its prefix.
pub(super) fn unit(hertz: f64) -> (f64, &'static str) {
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let fitting = units.into_iter().find(|(unit, _)| hertz.abs() >= *unit);
    fitting.unwrap_or((1.0, ""))
}

/// The decimals that show differences of about `step`.
pub(super) fn decimals(step: f64) -> usize {
    (-step.log10() - 1e-6).ceil().max(0.0) as usize
}

impl fmt::Display for Spectrum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Peak { offset, level }) = self.peak() else {
            return formatter.write_str("no peak: the input is silent");
        };
        // No more digits than the bins can tell apart.
        let digits = |hertz: f64| {
            let (unit, prefix) = unit(hertz.abs().max(self.resolution()));
            let places = decimals(3.0 * self.resolution() / unit).max(1);
            let power = 10_f64.powi(places as i32);
            ((hertz / unit * power).round() / power + 0.0, places, prefix)
        };
        let (number, places, prefix) = digits(offset);
        write!(formatter, "peak at {number:+.places$} {prefix}Hz")?;
        if let Some(centre) = self.frequency.filter(|centre| *centre != 0.0) {
            let (number, places, prefix) = digits(centre + offset);
            write!(formatter, " ({number:.places$} {prefix}Hz)")?;
        }
        write!(formatter, ": {level:.1} dBFS")
    }
}
