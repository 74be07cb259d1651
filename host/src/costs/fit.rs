//! From an atom's calls to its cost.

use std::collections::BTreeMap;

use sidecore_ipc::meter::{ANTICIPATE, Call, ENTER, FIRE, LEAVE};

use super::bench::needed;
use super::{Cost, Trickled, Unit};

/// A clock cannot tell a smaller excess from chance.
const NOISE: f64 = 0.25;

/// The cost of the atom that made the `usual` calls, and the `unusual` ones on extreme data.
/// `None` if it never fired.
pub(super) fn cost(usual: &[Call], unusual: &[Call], unit: Unit) -> Option<Cost> {
    let fired = fires(usual);
    let size = |call: &Call| needed(call.firings, call.spared);
    let points: Vec<_> = (fired.iter())
        .map(|(call, _)| (size(call), f64::from(call.work)))
        .collect();
    // An atom that stops early shifts work between its firings, so only its shortest call and its
    // average are to be trusted.
    let shortest = points.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let (per_call, per_firing) = match fired.iter().any(|(call, _)| call.spared > 0) {
        true => line(&[shortest, centre(&points)])?,
        false => line(&points)?,
    };

    // Only like calls are compared, so that what is left is the data's doing.
    let mut alike: BTreeMap<_, [Vec<f64>; 2]> = BTreeMap::new();
    for (kind, calls) in [&fired, &fires(unusual)].into_iter().enumerate() {
        for (call, is_first) in calls {
            alike
                .entry((call.firings, call.spared, *is_first))
                .or_default()[kind]
                .push(call.work.into());
        }
    }
    let excess = alike.into_values().map(|[usual, unusual]| {
        let mut all = [&usual[..], &unusual].concat();
        all.sort_by(f64::total_cmp);
        let dearest = match unit {
            Unit::Nanoseconds => all[all.len() * 4 / 5],
            _ => all[all.len() - 1],
        };
        usual.iter().map(|work| dearest - work).sum::<f64>()
    });
    let firings: f64 = points.iter().map(|(firings, _)| firings).sum();
    let work: f64 = points.iter().map(|(_, work)| work).sum();
    let excess = match excess.sum::<f64>() {
        excess if unit == Unit::Nanoseconds && excess < NOISE * work => 0.0,
        excess => excess.max(0.0) / firings.max(1.0),
    };
    let each = |kind| {
        let calls = usual.iter().filter(|call| call.kind == kind);
        mean(calls.map(|call| call.work.into()))
    };
    Some(Cost {
        per_call,
        per_firing,
        worst: per_firing + excess,
        enter: each(ENTER),
        leave: each(LEAVE),
    })
}

/// How the work of the whole firings among `calls` is divided. `None` if there are none.
pub(super) fn trickled(calls: &[Call]) -> Option<Trickled> {
    let (mut early, mut late) = (Vec::new(), Vec::new());
    for calls in calls.split_inclusive(|call| matches!(call.kind, FIRE | ENTER)) {
        if let [before @ .., last] = calls
            && (last.kind, last.firings, last.spared) == (FIRE, 1, 0)
        {
            let work = before.iter().map(|call| f64::from(call.work)).sum();
            early.push((before.len() as f64, work));
            late.push(f64::from(last.work));
        }
    }
    let (early, per_pause) = line(&early)?;
    Some(Trickled {
        early,
        per_pause,
        late: mean(late.into_iter()),
    })
}

/// The calls that fired, each with the work that was done for it early, and whether it was the
/// first of its state.
fn fires(calls: &[Call]) -> Vec<(Call, bool)> {
    let (mut fired, mut work, mut is_first) = (Vec::new(), 0_u32, false);
    for call in calls {
        match call.kind {
            ENTER => (work, is_first) = (0, true),
            FIRE | ANTICIPATE => work = work.saturating_add(call.work),
            _ => {}
        }
        if call.kind == FIRE {
            fired.push((Call { work, ..*call }, is_first));
            (work, is_first) = (0, false);
        }
    }
    fired
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

fn centre(points: &[(f64, f64)]) -> (f64, f64) {
    let x = mean(points.iter().map(|point| point.0));
    (x, mean(points.iter().map(|point| point.1)))
}

/// The start and the slope, neither negative, of the line that fits `points` best.
pub(super) fn line(points: &[(f64, f64)]) -> Option<(f64, f64)> {
    points.first()?;
    let (x, y) = centre(points);
    if x == 0.0 {
        return Some((y, 0.0));
    }
    let spread = mean(points.iter().map(|point| (point.0 - x).powi(2)));
    let slope = match spread > 0.0 {
        true => mean(points.iter().map(|point| (point.0 - x) * (point.1 - y))) / spread,
        false => y / x,
    };
    let slope = slope.clamp(0.0, y / x);
    Some(((y - slope * x).max(0.0), slope))
}
