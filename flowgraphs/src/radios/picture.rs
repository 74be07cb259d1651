//! Draws a spectrum over its waterfall.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::Spectrum;
use super::canvas::{self, Area, FONT, GRID, Result, label};
use super::spectrum::unit;
use crate::recording::text::excerpt;

type Chart<'a, 'b> =
    ChartContext<'a, BitMapBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// In pixels: the width of both plots, what lies beside them, and the heights from the top down.
const PLOT: u32 = 1024;
const LEFT: u32 = 80;
const RIGHT: u32 = 112;
const HEADING: u32 = 56;
const SPECTRUM: u32 = 300;
const WATERFALL: u32 = 564;
/// The part of a plot's height that its frequency axis takes.
const AXIS: u32 = 52;
const MARGIN: u32 = 10;

const TRACE: RGBColor = RGBColor(31, 90, 166);
const MARK: RGBColor = RGBColor(200, 50, 40);

/// Lower levels than this many decibels under the highest are drawn as that.
const DEPTH: f64 = 140.0;

pub(super) fn png(spectrum: &Spectrum, title: &str) -> Result<Vec<u8>> {
    let size = (LEFT + PLOT + RIGHT, HEADING + SPECTRUM + WATERFALL);
    canvas::png(size, |whole| {
        let (heading, plots) = whole.split_vertically(HEADING);
        let (plots, beside) = plots.split_horizontally(LEFT + PLOT);
        let (upper, lower) = plots.split_vertically(SPECTRUM);
        let (axis, colours) = (FrequencyAxis::of(spectrum), colour_range(spectrum));
        draw_heading(&heading, spectrum, title)?;
        draw_mean(&upper, spectrum, &axis)?;
        draw_waterfall(&lower, spectrum, &axis, &colours)?;
        draw_key(&beside.split_vertically(SPECTRUM).1, &colours)
    })
}

/// Absolute if the centre is known.
struct FrequencyAxis {
    centre: f64,
    unit: f64,
    range: Range<f64>,
    name: String,
}

impl FrequencyAxis {
    fn of(spectrum: &Spectrum) -> Self {
        // Beyond this, the labels could not tell one end from the other.
        let near = |centre: &f64| centre.abs() < 1e8 * spectrum.sample_rate;
        let centre = spectrum.frequency.filter(near).unwrap_or(0.0);
        let (unit, prefix) = unit((centre.abs() + spectrum.sample_rate / 2.0).min(1e8));
        let edge = |bin: usize| (centre + spectrum.offset_of(bin as f64 - 0.5)) / unit;
        let what = if centre == 0.0 {
            "Offset from the centre"
        } else {
            "Frequency"
        };
        Self {
            centre,
            unit,
            range: edge(0)..edge(spectrum.levels.len()),
            name: format!("{what} ({prefix}Hz)"),
        }
    }

    fn place(&self, offset: f64) -> f64 {
        (self.centre + offset) / self.unit
    }
}

fn chart<'a, 'b>(
    area: &'a Area<'b>,
    axis: &FrequencyAxis,
    (name, range): (&str, Range<f64>),
) -> Result<Chart<'a, 'b>> {
    let mut chart = ChartBuilder::on(area)
        .margin_left(MARGIN)
        .margin_bottom(MARGIN)
        .x_label_area_size(AXIS - MARGIN)
        .y_label_area_size(LEFT - MARGIN)
        .build_cartesian_2d(axis.range.clone(), range.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style((FONT, 16))
        .x_labels(10)
        .y_labels(10)
        .x_label_formatter(&|x| label(*x, &axis.range))
        .y_label_formatter(&|y| label(*y, &range))
        .x_desc(&axis.name)
        .y_desc(name)
        .draw()?;
    Ok(chart)
}

fn draw_heading(area: &Area<'_>, spectrum: &Spectrum, title: &str) -> Result<()> {
    let quantity = |value: f64, name: &str| {
        let (unit, prefix) = unit(value);
        format!("{} {prefix}{name}", (value / unit * 1e3).round() / 1e3)
    };
    let name = title.rsplit('/').next().unwrap_or(title);
    let details = format!(
        "{},  {} bins of {},  {spectrum}",
        quantity(spectrum.sample_rate, "S/s"),
        spectrum.levels.len(),
        quantity(spectrum.resolution(), "Hz"),
    );
    let left = LEFT as i32;
    let name = excerpt(name).replace(char::is_control, " ");
    area.draw_text(&name, &(FONT, 20).into(), (left, 8))?;
    Ok(area.draw_text(&details, &(FONT, 16).into(), (left, 32))?)
}

/// The highest of `levels`, and the one that `share` of them lie below. Silence counts as -100.
fn spread<'a>(levels: impl IntoIterator<Item = &'a f32>, share: f64) -> Range<f64> {
    let mut levels: Vec<f32> = levels.into_iter().copied().collect();
    levels.retain(|level| level.is_finite());
    levels.sort_unstable_by(f32::total_cmp);
    let at = |share: f64| levels.get((share * (levels.len() as f64 - 1.0)) as usize);
    let [low, high] = [share, 1.0].map(|share| at(share).map_or(-100.0, |level| f64::from(*level)));
    low.max(high - DEPTH)..high
}

fn draw_mean(area: &Area<'_>, spectrum: &Spectrum, axis: &FrequencyAxis) -> Result<()> {
    let Range { start, end } = spread(&spectrum.levels, 0.0);
    let (bottom, top) = (
        (start / 10.0 - 0.1).floor() * 10.0,
        (end / 10.0 + 0.2).ceil() * 10.0,
    );
    let mut chart = chart(area, axis, ("Mean level (dBFS)", bottom..top))?;
    let point = |(bin, level): (usize, &f32)| {
        let x = axis.place(spectrum.offset_of(bin as f64));
        (x, f64::from(*level).max(bottom))
    };
    let points = spectrum.levels.iter().enumerate().map(point);
    chart.draw_series(LineSeries::new(points, TRACE))?;
    let mark = |peak: super::Peak| Circle::new((axis.place(peak.offset), peak.level), 4, MARK);
    chart.draw_series(spectrum.peak().map(mark))?;
    Ok(())
}

/// The noise takes the dark end.
fn colour_range(spectrum: &Spectrum) -> Range<f64> {
    let Range { start, end } = spread(spectrum.rows.iter().flatten(), 0.1);
    start.min(end - 20.0)..end
}

fn colour(level: f64, range: &Range<f64>) -> RGBColor {
    let share = (level - range.start) / (range.end - range.start);
    ViridisRGB::get_color(if share > 0.0 { share.min(1.0) } else { 0.0 })
}

/// The items, of `count`, that `pixel` of `pixels` shows.
fn under(pixel: u32, pixels: u32, count: f64) -> Range<usize> {
    let edge = |pixel: u32| (f64::from(pixel) * count / f64::from(pixels)) as usize;
    edge(pixel)..edge(pixel + 1).max(edge(pixel) + 1)
}

fn draw_waterfall(
    area: &Area<'_>,
    spectrum: &Spectrum,
    axis: &FrequencyAxis,
    colours: &Range<f64>,
) -> Result<()> {
    let (name, duration) = match spectrum.duration {
        seconds @ ..1.0 => ("Time (ms)", seconds * 1e3),
        seconds => ("Time (s)", seconds),
    };
    let chart = chart(area, axis, (name, duration..0.0))?;
    let canvas = chart.plotting_area().strip_coord_spec();
    let (width, height) = canvas.dim_in_pixel();
    let (rows, bins) = (
        spectrum.duration / spectrum.row_duration,
        spectrum.levels.len(),
    );
    for y in 0..height {
        let last = spectrum.rows.len() - 1;
        let row = &spectrum.rows[under(y, height, rows).start.min(last)];
        for x in 0..width {
            // The highest, so that a narrow signal never falls between two pixels.
            let levels = row[under(x, width, bins as f64)].iter().copied();
            let level = levels.fold(f32::NEG_INFINITY, f32::max);
            canvas.draw_pixel((x as i32, y as i32), &colour(level.into(), colours))?;
        }
    }
    Ok(())
}

fn draw_key(area: &Area<'_>, colours: &Range<f64>) -> Result<()> {
    let mut chart = ChartBuilder::on(area)
        .margin_left(14)
        .margin_right(MARGIN)
        .margin_bottom(AXIS)
        .right_y_label_area_size(RIGHT - MARGIN - 32)
        .build_cartesian_2d(0.0..1.0, colours.clone())?;
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .y_labels(10)
        .y_label_formatter(&|level| label(*level, colours))
        .y_desc("Level (dBFS)")
        .draw()?;
    let level = |step: i32| colours.start + (colours.end - colours.start) * f64::from(step) / 256.0;
    chart.draw_series((0..256).map(|step| {
        let corners = [(0.0, level(step)), (1.0, level(step + 1))];
        Rectangle::new(corners, colour(level(step), colours).filled())
    }))?;
    Ok(())
}
