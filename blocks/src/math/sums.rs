//! Sums over time. Floats are summed as `f64`.

use super::number::{Arithmetic, named};
use super::signature::Signature;
use crate::step::{Shape, Slices, State, Stepped};
use crate::{Block, Context, Handle, Io, Item, Result, Status, Tag};

/// The most numbers that a moving average remembers.
const LONGEST: usize = 1 << 24;

/// The window of a moving average.
pub struct MovingAverage<T: Arithmetic> {
    signature: Signature,
    scale: T,
    /// The last vectors, in a ring whose oldest starts at `next`.
    history: Vec<T>,
    next: usize,
    sums: Vec<T::Sum>,
}

/// The sum of the last `length` vectors, times `scale`. History starts as zeros.
pub fn moving_average<T: Arithmetic>(
    length: usize,
    scale: T,
    vlen: usize,
) -> Result<Handle<Stepped<MovingAverage<T>>>> {
    let signature = Signature::new::<T, T>(named!("moving_average_", T)).vectors(vlen)?;
    let mut average = MovingAverage {
        signature,
        scale,
        history: Vec::new(),
        next: 0,
        sums: vec![T::Sum::default(); vlen],
    };
    average.set_length_and_scale(length, scale)?;
    Shape::new(signature).block(average, MovingAverage::run)
}

impl<T: Arithmetic> MovingAverage<T> {
    /// Changes both. A longer window takes the history that it lacks as zeros.
    pub fn set_length_and_scale(&mut self, length: usize, scale: T) -> Result<()> {
        let (signature, vlen) = (self.signature, self.sums.len());
        signature.within("length", length, 1..=(LONGEST / vlen).max(1))?;
        self.scale = signature.require("scale", scale, scale.finite(), "a finite number")?;
        self.history.rotate_left(self.next);
        self.history.reverse();
        self.history.resize(length * vlen, T::zeroed());
        self.history.reverse();
        self.sum_afresh();
        Ok(())
    }

    /// The vectors in the window.
    pub fn length(&self) -> usize {
        self.history.len() / self.sums.len()
    }

    /// What multiplies the sum.
    pub fn scale(&self) -> T {
        self.scale
    }

    /// Once a window, so that neither rounding nor a NaN stays for ever.
    fn sum_afresh(&mut self) {
        self.next = 0;
        self.sums.fill(T::Sum::default());
        for vector in self.history.chunks_exact(self.sums.len()) {
            accumulate(&mut self.sums, vector);
        }
    }

    fn run(&mut self, io: &mut Slices<'_>) {
        let vlen = self.sums.len();
        let vectors = io.input::<T>(0).chunks_exact(vlen);
        for (vector, result) in vectors.zip(io.output::<T>(0).chunks_exact_mut(vlen)) {
            let kept = self.sums.iter_mut().zip(&mut self.history[self.next..]);
            for ((sum, oldest), (&x, y)) in kept.zip(vector.iter().zip(result)) {
                *sum = *sum + (x.widen() - oldest.widen());
                (*oldest, *y) = (x, T::narrow(*sum).times(self.scale));
            }
            self.next += vlen;
            if self.next == self.history.len() {
                self.sum_afresh();
            }
        }
    }
}

impl<T: Arithmetic> State for MovingAverage<T> {
    fn restart(&mut self) {
        self.history.fill(T::zeroed());
        self.sum_afresh();
    }
}

fn accumulate<T: Arithmetic>(sums: &mut [T::Sum], vector: &[T]) {
    for (sum, x) in sums.iter_mut().zip(vector) {
        *sum = *sum + x.widen();
    }
}

/// Integrate and dump.
pub struct Integrate<T: Arithmetic> {
    signature: Signature,
    decimation: usize,
    /// The vectors in `sums`.
    summed: usize,
    sums: Vec<T::Sum>,
}

/// The sum of each `decim` vectors. A last partial group is dropped.
pub fn integrate<T: Arithmetic>(decim: usize, vlen: usize) -> Result<Handle<Integrate<T>>> {
    let signature = Signature::new::<T, T>(named!("integrate_", T)).vectors(vlen)?;
    Ok(Handle::new(Integrate {
        signature,
        decimation: signature.within("decim", decim, 1..=1 << 31)?,
        summed: 0,
        sums: vec![T::Sum::default(); vlen],
    }))
}

impl<T: Arithmetic> Block for Integrate<T> {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, 1, self.decimation))
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.summed = 0;
        self.sums.fill(T::Sum::default());
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, room) = (io.inputs[0].slice::<T>(), io.outputs[0].slice::<T>());
        let (vlen, mut taken, mut emitted) = (self.sums.len(), 0, 0);
        while taken < input.len() && emitted < room.len() {
            accumulate(&mut self.sums, &input[taken..]);
            (taken, self.summed) = (taken + vlen, self.summed + 1);
            if self.summed == self.decimation {
                for (y, sum) in room[emitted..].iter_mut().zip(&mut self.sums) {
                    *y = T::narrow(std::mem::take(sum));
                }
                (emitted, self.summed) = (emitted + vlen, 0);
            }
        }
        io.inputs[0].consume::<T>(taken);
        io.outputs[0].produce::<T>(emitted);
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }
}
