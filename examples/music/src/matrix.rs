//! Hermitian matrices in fixed point, with a row and a column for each antenna.

use core::array::from_fn;

/// In a row, half a wavelength apart.
pub const ANTENNAS: usize = 4;

/// The fractional bits of every number here. Matrices' entries are within ±1.
pub const BITS: u32 = 28;

/// The real part, and the imaginary one.
pub type Complex = [i32; 2];

/// Row by row.
pub type Matrix = [[Complex; ANTENNAS]; ANTENNAS];

/// A matrix at any scale.
pub type Sums = [[[i64; 2]; ANTENNAS]; ANTENNAS];

/// This many squarings raise the ratio of two eigenvalues to the power of 4,096.
const SQUARINGS: usize = 12;

fn each<T>(entry: impl Fn(usize, usize) -> T) -> [[T; ANTENNAS]; ANTENNAS] {
    from_fn(|row| from_fn(|column| entry(row, column)))
}

/// The sum of each `a` times the conjugate of its `b`. It wraps only if numbers are out of range.
pub fn inner<T: Copy + Into<i64>>(a: &[[T; 2]], b: &[[T; 2]]) -> [i64; 2] {
    a.iter().zip(b).fold([0_i64; 2], |[re, im], (a, b)| {
        let ([i, q], [u, v]) = (a.map(T::into), b.map(T::into));
        [
            re.wrapping_add(i * u).wrapping_add(q * v),
            im.wrapping_add(q * u).wrapping_sub(i * v),
        ]
    })
}

/// The rows of `a` against those of `b`, which is a · bᴴ.
pub fn products<T: Copy + Into<i64>, const N: usize>(
    a: &[[[T; 2]; N]; ANTENNAS],
    b: &[[[T; 2]; N]; ANTENNAS],
) -> Sums {
    each(|row, column| inner(&a[row], &b[column]))
}

/// `sums` over their trace, rounded down. Zeros stay zeros.
pub fn normalised(sums: &Sums) -> Matrix {
    let trace = (0..ANTENNAS).fold(0, |sum: i64, at| sum.saturating_add(sums[at][at][0].max(0)));
    // One division: the trace is brought to 31 bits, and then inverted.
    let zeros = (trace | 1).leading_zeros() - 1;
    let fitted = |sum: i64| sum.clamp(-trace, trace) << zeros >> 32;
    let inverse = (1 << (31 + BITS)) / fitted(trace).max(1 << 30);
    each(|row, column| sums[row][column].map(|sum| ((fitted(sum) * inverse) >> 31) as i32))
}

/// The projector on what the eigenvectors of the `paths` largest eigenvalues leave.
///
/// A matrix that is squared again and again, and kept at a trace of 1, becomes the projector on its
/// strongest eigenvector. That is taken out, and the next is found in the rest. So there is no
/// square root, and the work does not depend on the numbers.
pub fn noise_subspace(covariance: &Matrix, paths: usize) -> Matrix {
    let mut noise = each(|row, column| [i32::from(row == column) << BITS, 0]);
    for _ in 0..paths {
        let half = products(&noise, covariance);
        let half = each(|row, column| half[row][column].map(|sum| (sum >> BITS) as i32));
        let mut strongest = normalised(&products(&half, &noise));
        for _ in 0..SQUARINGS {
            strongest = normalised(&products(&strongest, &strongest));
        }
        noise = each(|row, column| from_fn(|i| noise[row][column][i] - strongest[row][column][i]));
    }
    noise
}
