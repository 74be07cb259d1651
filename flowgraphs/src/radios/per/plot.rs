//! Draws error rates against SNR.

use plotters::prelude::*;

use super::{Curve, Experiment};
use crate::radios::canvas::{self, COLOURS, FONT, GRID, Result};

/// In pixels: the plot with its axes, the key beside it, and their height.
const PLOT: u32 = 780;
const KEY: u32 = 120;
const HEIGHT: u32 = 480;

/// The error rates to label, from 1 down to `floor`.
fn marks(floor: f64) -> Vec<f64> {
    let steps: &[f64] = if floor < 1e-4 {
        &[1.0]
    } else {
        &[1.0, 0.5, 0.2]
    };
    let decade = |power| steps.iter().map(move |step| step / 10_f64.powi(power));
    (0..)
        .flat_map(decade)
        .take_while(|per| *per >= floor)
        .collect()
}

pub(super) fn png(experiment: &Experiment, curves: &[Curve]) -> Result<Vec<u8>> {
    let snrs = || curves.iter().flat_map(|x| &x.points).map(|x| x.snr_db);
    let [low, high] = [f64::min, f64::max].map(|pick| snrs().reduce(pick).unwrap_or(0.0));
    let across = (low - 0.5).floor()..(high + 0.5).ceil();
    // A point without a loss goes on the floor, which lies below any that has one.
    let floor = 0.5 / experiment.frames.max(10) as f64;

    canvas::png((PLOT + KEY, HEIGHT), |whole| {
        whole.draw_text(&experiment.to_string(), &(FONT, 20).into(), (80, 10))?;
        let (plot, key) = whole.margin(44, 10, 10, 0).split_horizontally(PLOT - 10);
        let mut chart = ChartBuilder::on(&plot)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(
                across,
                (floor..1.1).log_scale().with_key_points(marks(floor)),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 16))
            .x_labels(16)
            .x_label_formatter(&|snr| (*snr as f32).to_string())
            .y_label_formatter(&|per| format!("{}%", (per * 100.0) as f32))
            .x_desc("SNR (dB)")
            .y_desc("Packet error rate")
            .draw()?;
        for ((curve, colour), row) in curves.iter().zip(COLOURS.iter().cycle()).zip(0..) {
            let points = || (curve.points.iter()).map(|x| (x.snr_db, x.per().max(floor)));
            chart.draw_series(LineSeries::new(points(), colour.stroke_width(2)))?;
            chart.draw_series(points().map(|point| match point.1 > floor {
                true => Circle::new(point, 3, colour.filled()),
                false => Circle::new(point, 4, colour),
            }))?;
            let (name, y) = (curve.name(), 10 + 24 * row);
            key.draw(&Circle::new((18, y + 7), 5, colour.filled()))?;
            key.draw_text(&name, &(FONT, 16).into(), (30, y))?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn labels_stand_apart_and_reach_the_floor() {
        assert_eq!(super::marks(0.5 / 30.0), [1.0, 0.5, 0.2, 0.1, 0.05, 0.02]);
        assert_eq!(super::marks(5e-5), [1.0, 0.1, 0.01, 0.001, 0.0001]);
    }
}
