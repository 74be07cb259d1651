//! The trellis on vectors, written once for every width.
//!
//! Each 128-bit lane is a window of its own, whose 64 metrics lie in eight vectors. Nothing crosses
//! a lane, so a vector twice as wide decodes twice as many windows with the same instructions.

use super::{COST, Code, MEMORY, Metrics, Origins, UNIT};

/// What one lane holds.
pub(super) type Lane = [i16; 8];

/// What the first, and the second, of two soft values is worth for each value of their coded bits.
/// A lane holds this twice.
pub(super) const WEIGHTS: [Lane; 2] = {
    let (zero, one) = (UNIT, -UNIT);
    [
        [zero, one, zero, one, zero, one, zero, one],
        [zero, zero, one, one, zero, zero, one, one],
    ]
};

/// At rate 1/2, costs are brought back only after every second round: state 0's to this.
///
/// A move is then 26. They start within 12 moves of it, and the least of a symmetric code never
/// rises and falls by at most 12 more. The rest stay within 13 above that: from −481 to 481 in all.
const LEVEL: i16 = 143 * UNIT;

/// Soft values in one load: a round's, at rate 1/2.
const LOAD: usize = 2 * MEMORY;

/// Operations on vectors of `W` lanes. Holding one is the proof that they may run.
pub(super) trait Lanes<const W: usize>: Copy {
    type Vector: Copy;

    fn join(self, lanes: [Lane; W]) -> Self::Vector;
    fn split(self, vector: Self::Vector) -> [Lane; W];
    fn load(self, lanes: [&[i8; 16]; W]) -> Self::Vector;
    /// The origins in `a`, then those in `b`, a byte each.
    fn pack(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Stores each window's lane of all four `parts`.
    fn store(self, parts: [Self::Vector; 4], origins: &mut [Origins; W]);
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Interleaves the numbers of `a` and `b`.
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// The bytes of `table` at `places`.
    fn pick(self, table: Self::Vector, places: Self::Vector) -> Self::Vector;
    /// The sum of each number's two bytes, as [`Lanes::load`] gave them, times [`WEIGHTS`].
    fn weigh(self, pairs: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn repeat(self, lane: Lane) -> Self::Vector {
        self.join([lane; W])
    }
}

/// The places of the two bytes of number `index`.
const fn place(index: u8) -> i16 {
    i16::from_le_bytes([2 * index, 2 * index + 1])
}

/// Where butterflies find their costs in a *table*: the four costs of each of two pairs of soft
/// values. Those are two steps at rate 1/2, and otherwise one.
pub(super) struct Plan {
    /// For each pair, and each eight butterflies.
    places: [[Lane; 4]; 2],
    /// For each table of a load: the places of its two pairs, four times each. As constants, these
    /// would be compiled to two shuffles each.
    spreads: [Lane; 3],
    /// Whether each second eight butterflies cost what the eight before do, as in 802.11's code.
    is_paired: bool,
}

impl Plan {
    pub(super) fn new(code: &Code) -> Self {
        let mut places = [[[0; 8]; 4]; 2];
        for (pair, places) in (0..).zip(&mut places) {
            let shift = if code.stride() == 2 { 0 } else { 2 * pair };
            for (butterfly, entry) in places.as_flattened_mut().iter_mut().enumerate() {
                *entry = place(4 * pair + (code.output(2 * butterfly) >> shift & 3));
            }
        }
        let spread = |table: u8| core::array::from_fn(|index| place(2 * table + index as u8 / 4));
        let spreads = [0, 1, 2].map(spread);
        let is_paired = places
            .as_flattened()
            .chunks(2)
            .all(|pair| pair[0] == pair[1]);
        Self {
            places,
            spreads,
            is_paired,
        }
    }

    /// See [`super::Trellis::run`].
    #[inline(always)]
    pub(super) fn run<L: Lanes<W>, const W: usize, const STRIDE: usize>(
        &self,
        lanes: L,
        soft: &[&[i8]],
        steps: usize,
        metrics: &mut [Metrics],
        origins: &mut [Origins],
    ) {
        match STRIDE == 2 && self.is_paired {
            true => self.run_by::<L, W, STRIDE, 2>(lanes, soft, steps, metrics, origins),
            false => self.run_by::<L, W, STRIDE, 1>(lanes, soft, steps, metrics, origins),
        }
    }

    /// So many vectors of butterflies in a row have `ALIKE` costs, which are then picked once.
    #[inline(always)]
    fn run_by<L: Lanes<W>, const W: usize, const STRIDE: usize, const ALIKE: usize>(
        &self,
        lanes: L,
        soft: &[&[i8]],
        steps: usize,
        metrics: &mut [Metrics],
        origins: &mut [Origins],
    ) {
        // Loops and not closures, here and below: a closure would lose the caller's instruction set.
        let mut vectors = [lanes.repeat([0; 8]); 8];
        let mut places = [[vectors[0]; 4]; 2];
        let level = lanes.repeat([if STRIDE == 2 { LEVEL } else { 0 }; 8]);
        for index in 0..8 {
            places[index / 4][index % 4] = lanes.repeat(self.places[index / 4][index % 4]);
            let part = |window: usize| metrics[window].as_chunks().0[index];
            vectors[index] = lanes.add(lanes.join(core::array::from_fn(part)), level);
        }
        let spreads = &self.spreads;
        let spreads = [
            lanes.repeat(spreads[0]),
            lanes.repeat(spreads[1]),
            lanes.repeat(spreads[2]),
        ];
        let soft: [&[i8]; W] = core::array::from_fn(|window| soft[window]);
        let (whole, short) = origins.as_chunks_mut::<W>().0.split_at_mut(steps / MEMORY);
        for (index, origins) in whole.iter_mut().enumerate() {
            round::<L, W, STRIDE, ALIKE>(
                lanes,
                &places,
                &spreads,
                soft,
                index,
                MEMORY,
                &mut vectors,
            );
            close(lanes, &mut vectors, origins);
            if STRIDE == 4 || index % 2 == 1 {
                let base = lanes.pick(vectors[0], lanes.repeat([place(0); 8]));
                let change = lanes.sub(level, base);
                for vector in &mut vectors {
                    *vector = lanes.add(*vector, change);
                }
            }
        }
        if let Some(origins) = short.first_mut() {
            let (index, count) = (steps / MEMORY, steps % MEMORY);
            round::<L, W, STRIDE, ALIKE>(
                lanes,
                &places,
                &spreads,
                soft,
                index,
                count,
                &mut vectors,
            );
            close(lanes, &mut vectors, origins);
        }
        for (index, vector) in vectors.into_iter().enumerate() {
            for (metrics, lane) in metrics.iter_mut().zip(lanes.split(vector)) {
                metrics.as_chunks_mut().0[index] = lane;
            }
        }
    }
}

/// Takes the first `count` steps of round `index`.
#[inline(always)]
fn round<L: Lanes<W>, const W: usize, const STRIDE: usize, const ALIKE: usize>(
    lanes: L,
    places: &[[L::Vector; 4]; 2],
    spreads: &[L::Vector; 3],
    soft: [&[i8]; W],
    index: usize,
    count: usize,
    metrics: &mut [L::Vector; 8],
) {
    // Spelt out, so that all but the metrics folds to constants.
    macro_rules! steps {
        ($($step:literal)+) => {$(
            if $step < count {
                let (load, table) = ($step * STRIDE / LOAD, $step * STRIDE % LOAD / 4);
                let from = index * MEMORY * STRIDE + load * LOAD;
                let mut parts = [&[0; 16]; W];
                for window in 0..W {
                    parts[window] = &soft[window][from..from + 16].as_chunks().0[0];
                }
                let pairs = lanes.pick(lanes.load(parts), spreads[table]);
                step::<L, W, STRIDE, ALIKE>(lanes, lanes.weigh(pairs), places, $step % 2, metrics);
            }
        )+};
    }
    steps!(0 1 2 3 4 5);
}

/// At rate 1/2, `pair` says which half of `table` is this step's.
#[inline(always)]
fn step<L: Lanes<W>, const W: usize, const STRIDE: usize, const ALIKE: usize>(
    lanes: L,
    table: L::Vector,
    places: &[[L::Vector; 4]; 2],
    pair: usize,
    metrics: &mut [L::Vector; 8],
) {
    let (old, mut cost) = (*metrics, table);
    for index in 0..4 {
        if index % ALIKE == 0 {
            cost = lanes.pick(table, places[pair][index]);
        }
        if STRIDE == 4 {
            cost = lanes.add(cost, lanes.pick(table, places[1 - pair][index]));
        }
        let (low, high) = (old[index], old[index + 4]);
        let even = lanes.min(lanes.add(low, cost), lanes.sub(high, cost));
        let odd = lanes.min(lanes.sub(low, cost), lanes.add(high, cost));
        [metrics[2 * index], metrics[2 * index + 1]] = lanes.zip(even, odd);
    }
}

/// Stores a round's origins, and tags each metric with its own state.
#[inline(always)]
fn close<L: Lanes<W>, const W: usize>(
    lanes: L,
    metrics: &mut [L::Vector; 8],
    origins: &mut [Origins; W],
) {
    let mut parts = [metrics[0]; 4];
    for index in 0..4 {
        parts[index] = lanes.pack(metrics[2 * index], metrics[2 * index + 1]);
    }
    lanes.store(parts, origins);
    // Spelt out: the firmware's build leaves a loop rolled, and the metrics in memory.
    macro_rules! tag {
        ($($index:literal)+) => {$(
            let cost = lanes.and(metrics[$index], lanes.repeat([COST; 8]));
            metrics[$index] = lanes.add(cost, lanes.repeat(const { tags(8 * $index) }));
        )+};
    }
    tag!(0 1 2 3 4 5 6 7);
}

/// Eight states, from `n` on.
const fn tags(n: i16) -> Lane {
    [n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7]
}
