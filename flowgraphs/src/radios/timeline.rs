//! Draws a schedule: a row for each core, and a bar for each atom.

use plotters::prelude::*;
use sidecore_host::schedule::{Schedule, Slot, Timeline, duration};

use super::canvas::{self, COLOURS, FONT, GRID};
use crate::{Error, Result};

/// In pixels: the picture's width, its key's, a core's row, and a line of the key.
const WIDTH: u32 = 1_100;
const KEY: u32 = 230;
const ROW: u32 = 48;
const LINE: u32 = 22;

/// The batches that are drawn, if they overlap.
const BATCHES: u32 = 4;

/// The most atoms in the key.
const LISTED: usize = 40;

/// An atom's colour. Black is for transfers, and the others come round again darker.
fn shade(index: usize) -> RGBColor {
    let count = COLOURS.len() - 1;
    let RGBColor(red, green, blue) = COLOURS[index % count];
    let dim = |level: u8| level / 5 * [5, 3][index / count % 2];
    RGBColor(dim(red), dim(green), dim(blue))
}

/// A PNG file of `state`. One batch is in full colour, and the next ones are pale.
pub(crate) fn timeline(schedule: &Schedule, state: &Timeline) -> Result<Vec<u8>> {
    let rows = schedule.loads.len() as u32;
    let atoms: Vec<_> = state.slots.iter().filter(|x| x.action == "run").collect();
    let colour = |slot: &Slot| match atoms.iter().position(|x| std::ptr::eq(*x, slot)) {
        Some(index) => shade(index),
        None => BLACK,
    };
    let period = state.period.filter(|period| *period < 2.0 * state.latency);
    let span = 1e6 * (state.latency + period.unwrap_or(0.0)).max(1e-9);
    let height = 100 + (rows * ROW).max((atoms.len().min(LISTED) as u32 + 1) * LINE);

    let file = canvas::png((WIDTH, height), |whole| {
        let every = state
            .period
            .map(|x| format!(", a batch every {}", duration(x)));
        let (name, latency) = (&state.name, duration(state.latency));
        let title = format!("{name:?}: latency {latency}{}", every.unwrap_or_default());
        whole.draw_text(&title, &(FONT, 20).into(), (130, 10))?;
        let (plot, key) = whole.margin(44, 10, 10, 0).split_horizontally(WIDTH - KEY);
        let mut chart = ChartBuilder::on(&plot)
            .x_label_area_size(42)
            .margin_left(120)
            .build_cartesian_2d(0.0..span, -f64::from(rows)..0.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 16))
            .x_label_formatter(&|time| canvas::label(*time, &(0.0..span)))
            .x_desc("Time since the batch arrived (µs)")
            .draw()?;
        for core in 0..rows {
            let (_, y) = chart.backend_coord(&(0.0, -f64::from(core) - 0.5));
            whole.draw_text(
                &schedule.core_name(core as usize),
                &(FONT, 16).into(),
                (10, y - 8),
            )?;
        }
        for batch in (0..period.map_or(1, |_| BATCHES)).rev() {
            let bar = |slot: &Slot| {
                let start = 1e6 * (slot.start + f64::from(batch) * period.unwrap_or(0.0));
                let end = (start + 1e6 * slot.time).min(span);
                let top = -((slot.core + batch as usize % slot.turns) as f64);
                let style = colour(slot)
                    .mix(if batch == 0 { 1.0 } else { 0.25 })
                    .filled();
                (start < span)
                    .then(|| Rectangle::new([(start, top - 0.15), (end, top - 0.85)], style))
            };
            chart.draw_series(state.slots.iter().filter_map(bar))?;
        }
        let entries = atoms.iter().take(LISTED).map(|x| (&x.atom[..], colour(x)));
        for ((name, colour), line) in entries.chain([("transfers", BLACK)]).zip(0..) {
            let y = line * LINE as i32;
            key.draw(&Rectangle::new(
                [(14, y + 1), (28, y + 15)],
                colour.filled(),
            ))?;
            key.draw_text(name, &(FONT, 16).into(), (34, y))?;
        }
        Ok(())
    });
    file.map_err(|error| Error::Run(format!("cannot draw the timeline: {error}")))
}
