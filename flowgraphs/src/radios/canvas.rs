//! What every picture shares: the font, the labels and the way to a PNG file.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;

use super::spectrum::decimals;

pub(super) type Result<T> = std::result::Result<T, Box<dyn Error>>;
pub(super) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

pub(super) const FONT: &str = "Sidecore";
pub(super) const GRID: RGBColor = RGBColor(222, 222, 222);

/// Okabe and Ito's colours, which the colour-blind can tell apart, with grey for their yellow.
pub(super) const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
    RGBColor(204, 121, 167),
    RGBColor(130, 130, 130),
    RGBColor(0, 0, 0),
];

/// The bytes of a file with what `draw` puts on a white page.
pub(super) fn png(
    (width, height): (u32, u32),
    draw: impl FnOnce(Area<'_>) -> Result<()>,
) -> Result<Vec<u8>> {
    register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .or(Err("the font is faulty"))?;
    let mut pixels = vec![u8::MAX; (3 * width * height) as usize];
    draw(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area())?;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(file)
}

/// A tick's label, on an axis that has at most ten over `range`.
pub(super) fn label(value: f64, range: &Range<f64>) -> String {
    let places = decimals((range.end - range.start).abs() / 5.0);
    let text = format!("{value:.places$}");
    match text.parse() {
        Ok(0.0) => "0".into(),
        _ => text.replace('-', "\u{2212}"),
    }
}
