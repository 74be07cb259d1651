//! Complex arithmetic on packed samples, in a form that compilers turn into vectors.

/// A 16-bit sample: I in the low half, and Q in the high one.
pub type Word = i32;

/// I, then Q.
pub(crate) type Pair = [i32; 2];

/// The fractional bits of a [`phasor`].
pub(crate) const UNIT_BITS: u32 = 14;

#[inline(always)]
pub(crate) const fn parts(word: Word) -> Pair {
    [word << 16 >> 16, word >> 16]
}

/// For parts that fit.
#[inline(always)]
pub(crate) const fn join([i, q]: Pair) -> Word {
    i & 0xffff | q << 16
}

#[inline(always)]
pub(crate) fn saturate([i, q]: Pair) -> Word {
    let (least, most) = (i16::MIN.into(), i16::MAX.into());
    join([i.clamp(least, most), q.clamp(least, most)])
}

/// `a` · `b`. It wraps only if every part is −32,768.
#[inline(always)]
pub(crate) fn times(a: Word, b: Word) -> Pair {
    let ([i, q], [re, im]) = (parts(a), parts(b));
    [(i * re).wrapping_sub(q * im), (q * re).wrapping_add(i * im)]
}

/// `a` times the conjugate of `b`, likewise.
#[inline(always)]
pub(crate) fn against(a: Word, b: Word) -> Pair {
    let ([i, q], [re, im]) = (parts(a), parts(b));
    [(i * re).wrapping_add(q * im), (q * re).wrapping_sub(i * im)]
}

#[inline(always)]
pub(crate) fn power(word: Word) -> u32 {
    against(word, word)[0] as u32
}

/// Over 2^`bits`, to nearest. `bits` is under 32.
#[inline(always)]
pub(crate) fn down([i, q]: Pair, bits: u32) -> Pair {
    let half = (1_u32 << bits >> 1) as i32;
    [i.wrapping_add(half) >> bits, q.wrapping_add(half) >> bits]
}

/// `sample` times a [`phasor`].
#[inline(always)]
pub(crate) fn turned(sample: Word, phasor: Word) -> Word {
    saturate(down(times(sample, phasor), UNIT_BITS))
}

pub(crate) const fn round(value: f64) -> i32 {
    (value + if value < 0.0 { -0.5 } else { 0.5 }) as i32
}

/// The cosine and sine of `turns`, from 0 to 1, for tables that are made while compiling.
pub(crate) const fn cosine_and_sine(turns: f64) -> [f64; 2] {
    let angle = core::f64::consts::TAU * (turns - 0.5);
    let (mut sums, mut term, mut power) = ([0.0; 2], -1.0, 0);
    while power < 24 {
        sums[power % 2] += if power % 4 < 2 { term } else { -term };
        power += 1;
        term *= angle / power as f64;
    }
    sums
}

const TABLE_BITS: u32 = 10;

static PHASORS: [Word; 1 << TABLE_BITS] = {
    let (mut table, mut index) = ([0; 1 << TABLE_BITS], 0);
    while index < table.len() {
        let [cosine, sine] = cosine_and_sine(index as f64 / table.len() as f64);
        let unit = (1 << UNIT_BITS) as f64;
        table[index] = join([round(cosine * unit), round(sine * unit)]);
        index += 1;
    }
    table
};

/// The point at `angle` on the unit circle. Its error is 55 dB down.
#[inline(always)]
pub(crate) fn phasor(angle: i32) -> Word {
    let rounded = (angle as u32).wrapping_add(1 << (31 - TABLE_BITS));
    PHASORS[(rounded >> (32 - TABLE_BITS)) as usize]
}

/// The angle of a sum, within 1e-5 of a radian, by CORDIC.
pub(super) fn angle([i, q]: [i64; 2]) -> i32 {
    /// atan(2^-n). Later ones are each half the last.
    const STEPS: [i32; 7] = [
        536_870_912,
        316_933_406,
        167_458_907,
        85_004_756,
        42_667_331,
        21_354_465,
        10_679_838,
    ];
    let zeros = (i.unsigned_abs() | q.unsigned_abs()).leading_zeros();
    if zeros == 64 {
        return 0;
    }
    let fit = |part: i64| (part << zeros.saturating_sub(1) >> 35) as i32;
    let (mut i, mut q, mut angle) = (fit(i), fit(q), 0_i32);
    if i < 0 {
        (i, q, angle) = (-i, -q, i32::MIN);
    }
    for bits in 0..18 {
        let step = STEPS[bits.min(6)] >> bits.saturating_sub(6);
        let sign = q >> 31 | 1;
        (i, q) = (i + sign * (q >> bits), q - sign * (i >> bits));
        angle = angle.wrapping_add(sign * step);
    }
    angle
}

/// A sum's magnitude, within 7%.
#[inline(always)]
pub(super) fn rough_magnitude([i, q]: [i64; 2]) -> u64 {
    let (i, q) = (i.unsigned_abs(), q.unsigned_abs());
    i.max(q).wrapping_add(i.min(q) / 8 * 3)
}

#[cfg(test)]
mod tests {
    extern crate std;

    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn angles_and_phasors_match_the_floats_at_any_level() {
        for step in 0..1_000 {
            let turns = f64::from(step) / 1_000.0 - 0.5;
            let (sine, cosine) = (turns * TAU).sin_cos();
            let exact = (turns * 2_f64.powi(32)) as i32;
            for level in [1e6, 1e12, 4e18] {
                let found = angle([(cosine * level) as i64, (sine * level) as i64]);
                assert!(
                    found.wrapping_sub(exact).abs() < 7_000,
                    "{turns} at {level}"
                );
            }
            let [i, q] = parts(phasor(exact)).map(|part| f64::from(part) / 16_384.0);
            assert!((i - cosine).hypot(q - sine) < 0.0032, "{turns}");
        }
    }
}
