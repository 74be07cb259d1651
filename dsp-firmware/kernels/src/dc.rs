//! The linear-phase DC blocker: the delayed input, less two or four moving averages in a row.
//!
//! - Format: samples are `i32`, real or in I/Q pairs. Outputs are at half the input's scale.
//! - Accumulation: exact, in combs and integrators of 64 or 128 bits. A constant gives exactly 0.
//! - Rounding: only in the last division, to within one unit and 2^-29 of the result.
//! - Overflow: none, since the taps' magnitudes add up to less than 2.

use alloc::vec::Vec;
use core::num::Wrapping;
use core::ops::{Add, Mul, Shr, Sub};

use crate::{Error, filled};

/// The longest moving average. Four in a row then need 113 bits.
pub const MAX_LENGTH: usize = 1 << 20;

/// The least room for new numbers after the history.
const ROOM: usize = 512;

/// What a blocker computes.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// Samples in each moving average.
    pub length: usize,
    /// Whether there are four of them, or two.
    pub long_form: bool,
    /// Numbers per sample: 1 for real, 2 for complex.
    pub components: usize,
}

impl Design {
    fn order(&self) -> usize {
        if self.long_form { 4 } else { 2 }
    }
}

/// An integer that holds the sums. They may wrap on the way, since the result fits.
trait Sum:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Shr<usize, Output = Self>
{
    fn new(value: i128) -> Self;
    fn value(self) -> i128;
}

impl Sum for Wrapping<i64> {
    fn new(value: i128) -> Self {
        Self(value as i64)
    }
    fn value(self) -> i128 {
        self.0.into()
    }
}

impl Sum for Wrapping<i128> {
    fn new(value: i128) -> Self {
        Self(value)
    }
    fn value(self) -> i128 {
        self.0
    }
}

/// A blocker and its history, which starts as zeros.
pub struct DcBlocker {
    design: Design,
    /// The history lies at `start`, and slides along as samples come.
    window: Vec<i32>,
    start: usize,
    history: usize,
    /// Each component's integrators, which follow from the history.
    sums: [[i128; 4]; 2],
    /// The length to the power of the order. Dividing by it is a shift, then a product with
    /// `reciprocal` over 2^30.
    divisor: i128,
    shift: usize,
    reciprocal: i32,
}

impl DcBlocker {
    /// Checks `design`, and allocates the history.
    pub fn new(design: Design) -> Result<Self, Error> {
        if !(1..=MAX_LENGTH).contains(&design.length) || !(1..=2).contains(&design.components) {
            return Err(Error::OutOfRange);
        }
        let history = design.order() * design.length * design.components;
        let divisor = (design.length as u128).pow(design.order() as u32);
        let shift = divisor.ilog2() as usize;
        Ok(Self {
            design,
            window: filled(0, history + (history / 8 * 2).max(ROOM))?,
            start: 0,
            history,
            sums: [[0; 4]; 2],
            divisor: divisor as i128,
            shift,
            reciprocal: (((1 << (shift + 30)) + divisor / 2) / divisor) as i32,
        })
    }

    /// Filters whole samples. `output` is as long as `input`.
    pub fn run(&mut self, mut input: &[i32], mut output: &mut [i32]) {
        while !input.is_empty() {
            if self.start + self.history == self.window.len() {
                self.window.copy_within(self.start.., 0);
                self.start = 0;
            }
            let room = &mut self.window[self.start + self.history..];
            let count = input.len().min(room.len());
            room[..count].copy_from_slice(&input[..count]);
            let now;
            (now, output) = output.split_at_mut(count);
            for part in 0..self.design.components {
                match (self.divisor <= 1 << 30, self.design.long_form) {
                    (true, false) => self.filter::<Wrapping<i64>, 2>(part, now),
                    (true, true) => self.filter::<Wrapping<i64>, 4>(part, now),
                    (false, false) => self.filter::<Wrapping<i128>, 2>(part, now),
                    (false, true) => self.filter::<Wrapping<i128>, 4>(part, now),
                }
            }
            (self.start, input) = (self.start + count, &input[count..]);
        }
    }

    /// Filters one component of the numbers that follow the history.
    fn filter<S: Sum, const ORDER: usize>(&mut self, part: usize, output: &mut [i32]) {
        let Design {
            length, components, ..
        } = self.design;
        let (newest, count) = (self.start + self.history, output.len());
        let ago = |samples: usize| &self.window[newest - samples * components..][..count];
        let taps: [_; 5] = core::array::from_fn(|tap| ago(tap.min(ORDER) * length));
        let delayed = ago(ORDER / 2 * (length - 1));
        let (divisor, half) = (S::new(self.divisor), S::new((1 << self.shift) / 2));
        let mut sums = self.sums[part].map(S::new);
        let mut index = part;
        while index < count {
            let mut sum = S::new(comb(ORDER, |tap| taps[tap][index]).into());
            for integrator in &mut sums[..ORDER] {
                sum = sum + *integrator;
                *integrator = sum;
            }
            let exact = S::new(delayed[index].into()) * divisor - sum;
            // Under 2^33, so the product fits.
            let rough = ((exact + half) >> self.shift).value() as i64;
            output[index] = ((rough * i64::from(self.reciprocal) + (1 << 30)) >> 31) as i32;
            index += components;
        }
        self.sums[part] = sums.map(S::value);
    }

    /// The past input that the next output depends on, oldest first.
    pub fn history(&self) -> &[i32] {
        &self.window[self.start..][..self.history]
    }

    /// Takes the newest part of `past` as history, with zeros before it if it is short.
    pub fn set_history(&mut self, past: &[i32]) {
        let known = past.len().min(self.history);
        let (unknown, newest) = self.window[..self.history].split_at_mut(self.history - known);
        unknown.fill(0);
        newest.copy_from_slice(&past[past.len() - known..]);
        self.start = 0;
        self.integrate();
    }

    /// Multiplies the history by 2^`bits`.
    pub fn rescale(&mut self, bits: i32) {
        if bits != 0 {
            crate::shift::rescale(&mut self.window[self.start..][..self.history], bits);
            self.integrate();
        }
    }

    /// Brings the integrators to where the history alone would leave them.
    fn integrate(&mut self) {
        let Design {
            length, components, ..
        } = self.design;
        let (history, order) = (self.history(), self.design.order());
        let mut sums = [[0; 4]; 2];
        for index in 0..history.len() {
            let earlier = |tap| index.checked_sub(tap * length * components);
            let mut sum = comb(order, |tap| earlier(tap).map_or(0, |index| history[index])).into();
            for integrator in &mut sums[index % components][..order] {
                sum += *integrator;
                *integrator = sum;
            }
        }
        self.sums = sums;
    }
}

/// The second or fourth difference of numbers that lie one moving average apart.
#[inline(always)]
fn comb(order: usize, number: impl Fn(usize) -> i32) -> i64 {
    let x = |tap| i64::from(number(tap));
    match order {
        2 => x(0) - 2 * x(1) + x(2),
        _ => x(0) + x(4) - 4 * (x(1) + x(3)) + 6 * x(2),
    }
}
