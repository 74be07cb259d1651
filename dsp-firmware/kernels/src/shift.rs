//! Multiplying by a power of two.
//!
//! - Rounding: to nearest, ties upward.
//! - Overflow: results saturate. Any number of bits is allowed.

/// A signed integer of at most 64 bits.
pub trait Number: Copy + Default + Into<i64> + 'static {
    /// The nearest to `value` that it holds.
    fn saturating(value: i64) -> Self;
}

impl Number for i16 {
    #[inline(always)]
    fn saturating(value: i64) -> Self {
        value.clamp(Self::MIN.into(), Self::MAX.into()) as Self
    }
}

impl Number for i32 {
    #[inline(always)]
    fn saturating(value: i64) -> Self {
        value.clamp(Self::MIN.into(), Self::MAX.into()) as Self
    }
}

impl Number for i64 {
    #[inline(always)]
    fn saturating(value: i64) -> Self {
        value
    }
}

/// `value` · 2^`bits`.
#[inline(always)]
pub fn shifted(value: i64, bits: i32) -> i64 {
    match bits {
        ..=-64 => 0,
        -63..0 => (value >> -bits) + ((value >> (-bits - 1)) & 1),
        0..63 => value.saturating_mul(1 << bits),
        63.. => value.saturating_mul(i64::MAX).saturating_mul(2),
    }
}

/// Multiplies each of `numbers` by 2^`bits`.
pub fn rescale<T: Number>(numbers: &mut [T], bits: i32) {
    for number in numbers {
        *number = T::saturating(shifted((*number).into(), bits));
    }
}

/// Writes `input` · 2^`bits` to `output`, and returns how many samples of `components` clipped.
pub fn convert<I: Number, O: Number>(
    input: &[I],
    output: &mut [O],
    bits: i32,
    components: usize,
) -> usize {
    let spare = 8 * (size_of::<O>() as i32 - size_of::<I>() as i32);
    if (0..=spare).contains(&bits) {
        for (result, number) in output.iter_mut().zip(input) {
            *result = O::saturating((*number).into() << bits);
        }
        return 0;
    }
    let mut clipped = 0;
    for (results, sample) in output.chunks_mut(components).zip(input.chunks(components)) {
        let mut clips = false;
        for (result, number) in results.iter_mut().zip(sample) {
            let exact = shifted((*number).into(), bits);
            *result = O::saturating(exact);
            clips |= (*result).into() != exact;
        }
        clipped += usize::from(clips);
    }
    clipped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shifts_round_upward_on_a_tie_and_saturate() {
        assert_eq!([5, 6, -6, -7].map(|x| shifted(x, -2)), [1, 2, -1, -2]);
        assert_eq!([1, 0, -1].map(|x| shifted(x, 900)), [i64::MAX, 0, i64::MIN]);
        assert_eq!(shifted(i64::MIN, i32::MIN), 0);
    }

    #[test]
    fn a_sample_that_clips_is_counted_once() {
        let mut output = [0_i16; 4];
        assert_eq!(convert(&[70_000, -70_000, 3, 4], &mut output, -1, 2), 1);
        assert_eq!(output, [32_767, -32_768, 2, 2]);
    }
}
