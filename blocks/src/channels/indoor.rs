//! Multipath in a building.

use num_complex::Complex32;

use super::noise::Noise;
use crate::Result;
use crate::math::signature::Signature;

/// The share of the mean power that lies in the echoes after the last tap.
const LEFT_OUT: f64 = 1e-5;

/// In samples. It makes some 750,000 taps.
const MAX_SPREAD: f64 = 65_536.0;

/// One draw of a channel whose echoes are Rayleigh, a sample apart, and die away exponentially.
///
/// Averaged over seeds, the taps' powers add up to 1 and have an rms delay of `rms_delay` seconds.
/// A delay of 0 gives one tap: flat fading.
pub fn indoor_taps(rms_delay: f64, sample_rate: f64, seed: u64) -> Result<Vec<Complex32>> {
    let signature = Signature::new::<Complex32, Complex32>("indoor_taps");
    let spread = rms_delay * signature.positive("sample_rate", sample_rate)?;
    let longest = MAX_SPREAD / sample_rate;
    signature.require(
        "rms_delay",
        rms_delay,
        (0.0..=MAX_SPREAD).contains(&spread),
        format_args!("seconds from 0 to {longest}, such as 50e-9"),
    )?;
    // Powers that fall by a² from tap to tap have an rms delay of a / (1 − a²).
    let decay = 2.0 * spread / (1.0 + (2.0 * spread).hypot(1.0));
    let count = (LEFT_OUT.ln() / (2.0 * decay.ln())).ceil().max(1.0) as usize;
    let first = (1.0 - decay * decay).sqrt();
    let mut taps = vec![Complex32::ZERO; count];
    // Not the noise of a channel that has the same seed.
    Noise::new(!seed).add(1.0, &mut taps);
    for (tap, index) in taps.iter_mut().zip(0..) {
        *tap *= (first * decay.powi(index)) as f32;
    }
    Ok(taps)
}
