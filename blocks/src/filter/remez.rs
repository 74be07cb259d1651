//! Equiripple FIR design: Parks and McClellan's use of the Remez exchange.
//!
//! The response is a fixed factor, which depends on the taps' symmetry, times a polynomial in
//! cos(2πf). The exchange finds the polynomial whose largest weighted error on a grid is least.

use std::f64::consts::{PI, TAU};

use crate::{Error, Result};

/// The highest order. The time grows with its square.
pub const MAX_ORDER: usize = 8191;

/// Polynomials of up to this many terms start from evenly spaced extremes. Longer ones start
/// from those of half the length, without which rounding often derails the first exchanges.
const SHORT: usize = 16;

const MAX_EXCHANGES: usize = 60;

/// The kind of filter that [`pm_remez`] designs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterType {
    /// Symmetric taps.
    Bandpass,
    /// Antisymmetric taps, with errors in pass bands weighted by 1/f.
    Differentiator,
    /// Antisymmetric taps.
    Hilbert,
}

/// A frequency of the grid.
struct Point {
    band: usize,
    cosine: f64,
    desired: f64,
    weight: f64,
}

/// The `order` + 1 taps whose largest weighted error is least.
///
/// `bands` are pairs of edges, where 1 is half the sampling rate. `ampl` is the response at each
/// edge. `error_weight` has one weight for each band, or none. 16 is the usual `grid_density`.
pub fn pm_remez(
    order: usize,
    bands: &[f64],
    ampl: &[f64],
    error_weight: &[f64],
    filter_type: FilterType,
    grid_density: usize,
) -> Result<Vec<f64>> {
    check(order, bands, ampl, error_weight, grid_density).map_err(Error::of("pm_remez"))?;
    let (length, symmetric) = (order + 1, filter_type == FilterType::Bandpass);
    let terms = (length + usize::from(symmetric)) / 2;
    let factor = |freq: f64| match (symmetric, length % 2) {
        (true, 1) => 1.0,
        (true, _) => (PI * freq).cos(),
        (false, 1) => (TAU * freq).sin(),
        (false, _) => (PI * freq).sin(),
    };

    let (spacing, mut grid) = (0.5 / (grid_density * terms) as f64, Vec::new());
    for (band, (edges, levels)) in bands.chunks(2).zip(ampl.chunks(2)).enumerate() {
        let least = if symmetric { 0.0 } else { spacing };
        let (low, high) = ((edges[0] / 2.0).max(least), edges[1] / 2.0);
        let last = (((high - low) / spacing).round() as usize).saturating_sub(1);
        for index in 0..=last {
            let freq = if index == last {
                high
            } else {
                low + index as f64 * spacing
            };
            // A slope follows the index, as in GNU Radio, unless the band's start was moved.
            let along = if low > edges[0] / 2.0 && edges[1] > edges[0] {
                (2.0 * freq - edges[0]) / (edges[1] - edges[0])
            } else {
                index as f64 / last.max(1) as f64
            };
            let desired = levels[0] + (levels[1] - levels[0]) * along;
            let mut weight = error_weight.get(band).copied().unwrap_or(1.0);
            if filter_type == FilterType::Differentiator && desired > 1e-4 {
                weight /= freq;
            }
            let (cosine, factor) = ((TAU * freq).cos(), factor(freq));
            // Where the factor is 0, so is the response, whatever the taps.
            if factor > 1e-9 && grid.last().is_none_or(|last: &Point| cosine < last.cosine) {
                grid.push(Point {
                    band,
                    cosine,
                    desired: desired / factor,
                    weight: weight * factor,
                });
            }
        }
    }
    let (polynomial, _) = solve(&grid, terms).ok_or_else(|| {
        Error::Run(format!(
            "pm_remez: the design of order {order} does not converge. Lower the order, or narrow \
             the gaps between the bands."
        ))
    })?;

    let freqs = (0..=length / 2).map(|bin| bin as f64 / length as f64);
    let response: Vec<_> = freqs
        .map(|freq| {
            let copies = if freq == 0.0 || freq == 0.5 { 1.0 } else { 2.0 };
            let level = factor(freq) * polynomial.at((TAU * freq).cos());
            (TAU * freq, copies * level / length as f64)
        })
        .collect();
    let wave = if symmetric { f64::cos } else { f64::sin };
    let tap = |index: usize| {
        let time = index as f64 - order as f64 / 2.0;
        let parts = response.iter();
        parts.map(|(omega, level)| level * wave(omega * time)).sum()
    };
    Ok((0..length).map(tap).collect())
}

fn check(order: usize, bands: &[f64], ampl: &[f64], weights: &[f64], density: usize) -> Result<()> {
    let count = bands.len() / 2;
    let fault = if !(3..=MAX_ORDER).contains(&order) {
        format!("the order is {order}. Use a value from 3 to {MAX_ORDER}.")
    } else if count == 0
        || !bands.len().is_multiple_of(2)
        || !bands.is_sorted()
        || !bands.iter().all(|edge| (0.0..=1.0).contains(edge))
    {
        format!("bands is {bands:?}. Use pairs of edges that rise, from 0 to 1.")
    } else if ampl.len() != bands.len() || !ampl.iter().all(|level| level.is_finite()) {
        format!("ampl is {ampl:?}. Use a finite level for each edge.")
    } else if ![0, count].contains(&weights.len())
        || !(weights.iter()).all(|weight| *weight > 0.0 && weight.is_finite())
    {
        format!("error_weight is {weights:?}. Use a weight above 0 for each band, or none.")
    } else if !(16..=256).contains(&density) {
        format!("grid_density is {density}. Use a value from 16 to 256.")
    } else {
        return Ok(());
    };
    Err(Error::Invalid(fault))
}

/// A polynomial in barycentric form: each node's place, weight and value.
struct Polynomial(Vec<[f64; 3]>);

impl Polynomial {
    /// The one whose weighted error has the same size at all `extremes`, with alternating signs.
    fn levelled(grid: &[Point], extremes: &[usize]) -> (Self, f64) {
        let nodes = || extremes.iter().map(|&index| &grid[index]);
        // As logarithms, since the products leave the range of `f64`.
        let logarithm = |node: &Point| -> f64 {
            let gaps = nodes().map(|other| 2.0 * (node.cosine - other.cosine).abs());
            gaps.filter(|gap| *gap > 0.0).map(f64::ln).sum()
        };
        let logarithms: Vec<f64> = nodes().map(logarithm).collect();
        let least = logarithms.iter().copied().fold(f64::INFINITY, f64::min);
        let signed = || {
            let sizes = logarithms.iter().map(|sum| (least - sum).exp());
            nodes().zip(sizes).zip([1.0, -1.0].into_iter().cycle())
        };
        let (mut above, mut below) = (0.0, 0.0);
        for ((node, size), sign) in signed() {
            above += sign * size * node.desired;
            below += size / node.weight;
        }
        let ripple = above / below;
        let rows = signed().map(|((node, size), sign)| {
            let value = node.desired - sign * ripple / node.weight;
            [node.cosine, sign * size, value]
        });
        (Self(rows.collect()), ripple.abs())
    }

    fn at(&self, cosine: f64) -> f64 {
        let (mut above, mut below) = (0.0, 0.0);
        for &[place, weight, value] in &self.0 {
            if cosine == place {
                return value;
            }
            let share = weight / (cosine - place);
            above += share * value;
            below += share;
        }
        above / below
    }
}

/// The best polynomial of so many `terms`, and where on the grid its error peaks.
fn solve(grid: &[Point], terms: usize) -> Option<(Polynomial, Vec<usize>)> {
    if grid.len() <= terms {
        return None;
    }
    let shorter = (terms > SHORT).then(|| solve(grid, terms / 2)).flatten();
    shorter
        .and_then(|(_, extremes)| exchange(grid, stretched(grid, &extremes, terms + 1)?))
        .or_else(|| {
            let even = (0..=terms).map(|index| index * (grid.len() - 1) / terms);
            exchange(grid, even.collect())
        })
}

/// `count` places that are spread over each band as `extremes` are.
fn stretched(grid: &[Point], extremes: &[usize], count: usize) -> Option<Vec<usize>> {
    let (mut places, mut seen) = (Vec::new(), 0);
    for band in extremes.chunk_by(|a, b| grid[*a].band == grid[*b].band) {
        seen += band.len();
        let share = (seen * count + extremes.len() / 2) / extremes.len() - places.len();
        for index in 0..share {
            let at = (index * (band.len() - 1)) as f64 / (share - 1).max(1) as f64;
            let (before, after) = (band[at as usize], band[at.ceil() as usize]);
            let place = before + ((after - before) as f64 * at.fract()).round() as usize;
            places.push(place.max(places.last().map_or(0, |last: &usize| last + 1)));
        }
    }
    (*places.last()? < grid.len()).then_some(places)
}

fn exchange(grid: &[Point], mut extremes: Vec<usize>) -> Option<(Polynomial, Vec<usize>)> {
    let sizes = grid.iter().map(|point| point.weight * point.desired.abs());
    let noise = 1e-13 * sizes.fold(0.0, f64::max);
    for _ in 0..MAX_EXCHANGES {
        let (polynomial, ripple) = Polynomial::levelled(grid, &extremes);
        let error = |point: &Point| point.weight * (point.desired - polynomial.at(point.cosine));
        let errors: Vec<f64> = grid.iter().map(error).collect();
        if (errors.iter()).all(|error| error.abs() <= ripple * (1.0 + 1e-5) + noise) {
            return Some((polynomial, extremes));
        }
        extremes = peaks(&errors, extremes.len())?;
    }
    None
}

/// The places of the `count` largest errors whose signs alternate.
fn peaks(errors: &[f64], count: usize) -> Option<Vec<usize>> {
    let size = |place: usize| errors[place].abs();
    let mut peaks: Vec<usize> = Vec::new();
    for (place, error) in errors.iter().enumerate() {
        match peaks.last_mut() {
            Some(last) if (errors[*last] > 0.0) == (*error > 0.0) => {
                if size(place) > size(*last) {
                    *last = place;
                }
            }
            _ => peaks.push(place),
        }
    }
    while peaks.len() > count {
        let last = peaks.len() - 1;
        let by_size = |a: &usize, b: &usize| size(peaks[*a]).total_cmp(&size(peaks[*b]));
        let smallest = if last == count {
            std::cmp::min_by(0, last, by_size)
        } else {
            (0..=last).min_by(by_size)?
        };
        if smallest == 0 || smallest == last {
            peaks.remove(smallest);
        } else {
            // Its neighbours have the same sign, so one of them has to go too.
            let neighbour = std::cmp::min_by(smallest - 1, smallest + 1, by_size);
            peaks.drain(smallest.min(neighbour)..=smallest.max(neighbour));
        }
    }
    (peaks.len() == count).then_some(peaks)
}
