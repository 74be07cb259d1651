//! A sink that averages power spectra, in bounded memory.

use super::Spectrum;
use crate::{Block, Error, Handle, Io, Item, Result, Sample, Status};

/// With this many rows, neighbours are merged.
const MAX_ROWS: usize = 512;

/// Power spectra over time. Each row is the mean of as many as it takes to keep the rows few.
pub struct Waterfall {
    item: Item,
    sample_rate: f64,
    frequency: Option<f64>,
    /// The power that a full-scale tone has in its bin.
    full_scale: f64,
    /// Each the sum of `per_row` spectra.
    rows: Vec<Vec<f64>>,
    per_row: u64,
    /// The row in the making, and how many spectra it has.
    row: Vec<f64>,
    in_row: u64,
}

/// Takes the squared magnitudes of shifted FFTs that used `window`, one after the other, of
/// samples at `sample_rate` whose centre is at `frequency`.
pub fn waterfall(
    window: &[f32],
    sample_rate: f64,
    frequency: Option<f64>,
) -> Result<Handle<Waterfall>> {
    let full_scale = window.iter().copied().map(f64::from).sum::<f64>().powi(2);
    let problem = if !(2..=1 << 16).contains(&window.len()) || !full_scale.is_normal() {
        "the window must have 2 to 65,536 points, and a finite sum that is not 0".into()
    } else if !(1e-3..=1e12).contains(&sample_rate) {
        format!("the sample rate is {sample_rate}, and must be from 0.001 to 1e12")
    } else if let Some(hertz) = frequency.filter(|hertz| !(-2e12..=2e12).contains(hertz)) {
        format!("the frequency is {hertz}, and must be within ±2e12 Hz")
    } else {
        return Ok(Handle::new(Waterfall {
            item: f32::ITEM.vector(window.len())?,
            sample_rate,
            frequency,
            full_scale,
            rows: Vec::new(),
            per_row: 1,
            row: vec![0.0; window.len()],
            in_row: 0,
        }));
    };
    Err(Error::Invalid(format!("waterfall: {problem}")))
}

fn add<T: Copy + Into<f64>>(sums: &mut [f64], more: &[T]) {
    for (sum, power) in sums.iter_mut().zip(more) {
        *sum += (*power).into();
    }
}

impl Waterfall {
    /// What has arrived so far. It is an error if that is nothing.
    pub fn spectrum(&self) -> Result<Spectrum> {
        let size = self.row.len();
        let count = self.rows.len() as u64 * self.per_row + self.in_row;
        if count == 0 {
            return Err(Error::Invalid(format!(
                "the input has fewer than the {size} samples of one FFT. Use a smaller --size."
            )));
        }
        let levels = |sums: &[f64], count: u64| {
            let level = |sum: &f64| 10.0 * (sum / count as f64 / self.full_scale).log10();
            sums.iter().map(|sum| level(sum) as f32).collect()
        };
        let mut total = self.row.clone();
        self.rows.iter().for_each(|row| add(&mut total, row));
        let whole = self.rows.iter().map(|row| levels(row, self.per_row));
        let last = (self.in_row > 0).then(|| levels(&self.row, self.in_row));
        let seconds = |count: u64| count as f64 * size as f64 / self.sample_rate;
        Ok(Spectrum {
            sample_rate: self.sample_rate,
            frequency: self.frequency,
            levels: levels(&total, count),
            rows: whole.chain(last).collect(),
            row_duration: seconds(self.per_row),
            duration: seconds(count),
        })
    }

    fn take(&mut self, powers: &[f32]) {
        add(&mut self.row, powers);
        self.in_row += 1;
        if self.in_row < self.per_row {
            return;
        }
        let row = std::mem::replace(&mut self.row, vec![0.0; powers.len()]);
        self.rows.push(row);
        self.in_row = 0;
        if self.rows.len() == MAX_ROWS {
            let mut rows = std::mem::take(&mut self.rows).into_iter();
            while let (Some(mut first), Some(second)) = (rows.next(), rows.next()) {
                add(&mut first, &second);
                self.rows.push(first);
            }
            self.per_row *= 2;
        }
    }
}

impl Block for Waterfall {
    fn name(&self) -> &'static str {
        "waterfall"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        let powers = input.slice::<f32>();
        for spectrum in powers.chunks_exact(self.row.len()) {
            self.take(spectrum);
        }
        input.consume::<f32>(powers.len());
        Ok(Status::done_if(input.is_spent()))
    }
}
