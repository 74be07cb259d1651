//! Symmetric window functions, with GNU Radio's coefficients.

use std::f64::consts::TAU;

/// Beyond this, the Bessel function in a Kaiser window nears the range of `f64`.
const MAX_KAISER_BETA: f64 = 700.0;

/// A taper for filter design or spectral analysis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Window {
    /// A raised cosine on a pedestal: about 53 dB of stop-band attenuation.
    Hamming,
    /// A raised cosine: about 44 dB.
    Hann,
    /// Three cosine terms: about 74 dB.
    Blackman,
    /// No taper: about 21 dB.
    Rectangular,
    /// Kaiser's window with the given β, from 0 to 700: about β / 0.1102 + 8.7 dB.
    Kaiser(f64),
    /// Four cosine terms: about 92 dB.
    BlackmanHarris,
    /// A triangle that ends in zeros: about 27 dB.
    Bartlett,
    /// Five cosine terms, for measuring amplitudes: about 93 dB.
    FlatTop,
}

/// A window for filter design, and the attenuation from which the design estimates its length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Taper {
    pub(super) window: Window,
    pub(super) attenuation_db: f64,
}

impl From<Window> for Taper {
    fn from(window: Window) -> Self {
        window.sized_for(window.attenuation_db())
    }
}

/// Why a window cannot be built.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum WindowError {
    /// The code names no window that is implemented here.
    #[error(
        "window type {0} is not supported. Use WIN_HAMMING (0), WIN_HANN (1), WIN_BLACKMAN (2), \
         WIN_RECTANGULAR (3), WIN_KAISER (4), WIN_BLACKMAN_HARRIS (5), WIN_BARTLETT (6) or \
         WIN_FLATTOP (7)."
    )]
    UnknownCode(i32),
    /// The Kaiser window's β is negative, too large or not a number.
    #[error(
        "the Kaiser window's beta is {0}. Use a value from 0 to {MAX_KAISER_BETA}; \
         6.76 gives about 70 dB."
    )]
    KaiserBeta(f64),
}

impl Window {
    /// Looks up one of GNU Radio's `fft.window.WIN_*` codes. Only Kaiser reads `param`, as β.
    pub fn from_gnuradio(code: i32, param: f64) -> Result<Self, WindowError> {
        let window = match code {
            0 => Self::Hamming,
            1 => Self::Hann,
            2 => Self::Blackman,
            3 => Self::Rectangular,
            4 => Self::Kaiser(param),
            5 => Self::BlackmanHarris,
            6 => Self::Bartlett,
            7 => Self::FlatTop,
            _ => return Err(WindowError::UnknownCode(code)),
        };
        window.check()?;
        Ok(window)
    }

    /// Checks the parameter of a window that was not made by [`Window::from_gnuradio`].
    pub fn check(&self) -> Result<(), WindowError> {
        match *self {
            Self::Kaiser(beta) if !(0.0..=MAX_KAISER_BETA).contains(&beta) => {
                Err(WindowError::KaiserBeta(beta))
            }
            _ => Ok(()),
        }
    }

    /// The stop-band attenuation, in dB, from which a design estimates its length.
    pub fn attenuation_db(&self) -> f64 {
        match *self {
            Self::Hamming => 53.0,
            Self::Hann => 44.0,
            Self::Blackman => 74.0,
            Self::Rectangular => 21.0,
            Self::Kaiser(beta) => beta / 0.1102 + 8.7,
            Self::BlackmanHarris => 92.0,
            Self::Bartlett => 27.0,
            Self::FlatTop => 93.0,
        }
    }

    /// Gives a design the length for this attenuation, as GNU Radio's `low_pass_2` and its like do.
    pub fn sized_for(self, attenuation_db: f64) -> Taper {
        Taper {
            window: self,
            attenuation_db,
        }
    }

    /// Samples the window at `length` points, both ends included. The caller bounds `length`.
    ///
    /// The result is exactly symmetric. A window of one point is `[1.0]`, where most of
    /// GNU Radio's are NaN.
    pub fn build(&self, length: usize) -> Vec<f64> {
        if length == 1 {
            return vec![1.0];
        }
        (0..length)
            .map(|n| self.at(n.min(length - 1 - n) as f64 / (length - 1) as f64))
            .collect()
    }

    /// The height at `position`, which runs from 0 at the edge to 0.5 at the centre.
    fn at(&self, position: f64) -> f64 {
        let cosines = |weights: &[f64]| -> f64 {
            (0..)
                .zip(weights)
                .map(|(k, weight)| weight * (TAU * f64::from(k) * position).cos())
                .sum()
        };
        match *self {
            Self::Hamming => cosines(&[0.54, -0.46]),
            Self::Hann => cosines(&[0.5, -0.5]),
            Self::Blackman => cosines(&[0.42, -0.5, 0.08]),
            Self::Rectangular => 1.0,
            Self::Kaiser(beta) => {
                bessel_i0(2.0 * beta * (position * (1.0 - position)).sqrt()) / bessel_i0(beta)
            }
            Self::BlackmanHarris => cosines(&[0.35875, -0.48829, 0.14128, -0.01168]),
            Self::Bartlett => 2.0 * position,
            Self::FlatTop => cosines(&[1.0, -1.93, 1.29, -0.388, 0.028]) / 4.63867,
        }
    }
}

/// The modified Bessel function I₀, by its power series: 1,000 terms cover every allowed β.
fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    for k in 1..=1000 {
        term *= (x / f64::from(2 * k)).powi(2);
        sum += term;
        if term < sum * f64::EPSILON {
            break;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_window_matches_gnu_radio() {
        // The first halves of `fft.window.build(code, 5, 6.76)` in GNU Radio 3.10.5.1.
        let halves = [
            [0.08, 0.54, 1.0],
            [0.0, 0.5, 1.0],
            [0.0, 0.34, 1.0],
            [1.0, 1.0, 1.0],
            [0.007_404_296, 0.435_943, 1.0],
            [0.000_06, 0.217_47, 1.0],
            [0.0, 0.5, 1.0],
            [0.0, -0.056_481_68, 0.999_424_46],
        ];
        for (code, [edge, side, centre]) in (0..).zip(halves) {
            let built = Window::from_gnuradio(code, 6.76).unwrap().build(5);
            assert_eq!(built.len(), 5);
            for (got, want) in built.iter().zip([edge, side, centre, side, edge]) {
                assert!((got - want).abs() < 2e-7, "window {code}: {built:?}");
            }
        }
    }

    #[test]
    fn the_shortest_windows_are_finite() {
        assert!(Window::Hann.build(0).is_empty());
        assert_eq!(Window::Hann.build(1), [1.0]);
        assert_eq!(Window::Bartlett.build(2), [0.0, 0.0]);
    }

    #[test]
    fn the_largest_beta_does_not_overflow() {
        let built = Window::Kaiser(MAX_KAISER_BETA).build(9);
        assert!(built.iter().all(|height| (0.0..=1.0).contains(height)));
        assert_eq!(built[4], 1.0);
    }

    #[test]
    fn bad_codes_and_betas_are_named() {
        let message = |code, beta| Window::from_gnuradio(code, beta).unwrap_err().to_string();
        assert!(message(15, 0.0).starts_with("window type 15 "));
        assert!(message(4, -1.0).contains("beta is -1"));
        assert!(message(4, f64::NAN).contains("beta is NaN"));
    }
}
