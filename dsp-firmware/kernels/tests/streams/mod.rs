//! What the tests of the stream kernels share.
#![allow(dead_code, reason = "each test uses a part")]

use std::fmt::Debug;

use sidecore_kernels::Isa;

/// The same numbers every time, over the whole range.
pub fn noise(length: usize) -> Vec<i32> {
    let mut state = 1_u64;
    let next = |_| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (state >> 32) as i32
    };
    (0..length).map(next).collect()
}

/// Every pair of extreme numbers, then noise whose level changes with each pair.
pub fn hostile(length: usize) -> Vec<i32> {
    let edges = [
        i32::MIN,
        -i32::MAX,
        -1,
        0,
        1,
        (1 << 30) - 1,
        1 << 30,
        i32::MAX,
    ];
    let pairs = edges.iter().flat_map(|i| edges.map(|q| [*i, q])).flatten();
    let levels =
        (noise(length).into_iter().enumerate()).map(|(index, x)| x >> (index / 2 % 33).min(31));
    pairs.chain(levels).take(length).collect()
}

/// Of each of [`extreme_samples`].
pub const LENGTH: usize = 4_096;

/// Noise at several levels, and runs of every length of the extreme samples.
pub fn extreme_samples() -> impl Iterator<Item = Vec<i32>> + Clone {
    let join = |i: i32, q: i32| i & 0xffff | q << 16;
    let levels = [16, 19, 26, 31].map(|bits| {
        let numbers = noise(2 * LENGTH);
        let pairs = numbers.as_chunks().0.iter();
        pairs.map(|[i, q]| join(i >> bits, q >> bits)).collect()
    });
    let extremes = [1, 8, 16, 64, LENGTH].map(|run| {
        let edges = [-32_768, 32_767, -32_768, 0];
        let at = |index: usize| join(edges[index / run % 4], edges[index / run / 3 % 4]);
        (0..LENGTH).map(at).collect()
    });
    levels.into_iter().chain(extremes).chain([vec![0; LENGTH]])
}

/// The pieces of a stream of `length` items: whole, and then cut in three other ways.
pub fn cuttings(length: usize) -> impl Iterator<Item = Vec<std::ops::Range<usize>>> {
    let patterns: [&[usize]; 4] = [
        &[usize::MAX],
        &[1],
        &[3, 0, 8, 33, 7, 64, 2],
        &[153, 513, 31],
    ];
    patterns.into_iter().map(move |sizes| {
        let (mut pieces, mut start) = (Vec::new(), 0_usize);
        for size in sizes.iter().cycle() {
            let end = start.saturating_add(*size).min(length);
            pieces.push(start..end);
            start = end;
            if end == length {
                break;
            }
        }
        pieces
    })
}

/// What `run` returns, having checked that it is the same on every instruction set and however a
/// stream of `length` items is cut.
pub fn everywhere<T: PartialEq + Debug>(
    length: usize,
    run: impl Fn(Isa, Vec<std::ops::Range<usize>>) -> T,
) -> T {
    let expected = run(Isa::PORTABLE, cuttings(length).next().unwrap());
    for isa in Isa::available() {
        for (way, pieces) in cuttings(length).enumerate() {
            assert!(
                run(isa, pieces) == expected,
                "{} differs, cut in way {way}",
                isa.name()
            );
        }
    }
    expected
}

/// The largest difference between integers and what they should be.
pub fn worst_error(got: &[i32], wanted: impl IntoIterator<Item = f64>) -> f64 {
    let errors: Vec<_> = (got.iter().zip(wanted))
        .map(|(got, wanted)| (f64::from(*got) - wanted).abs())
        .collect();
    assert_eq!(errors.len(), got.len());
    errors.into_iter().max_by(f64::total_cmp).unwrap()
}
