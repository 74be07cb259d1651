//! Float filters on the CPU, and filter design.

pub mod convolver;
mod dc_blocker;
mod fir;
pub mod firdes;
pub(crate) mod first_order;
mod polyphase;
mod resampler;
#[cfg(test)]
mod tests;
mod translating;
pub mod window;

pub use convolver::Tap;
pub use dc_blocker::{DcBlocker, dc_blocker_cc, dc_blocker_ff};
pub use fir::{FirFilter, fir_filter_ccc, fir_filter_ccf, fir_filter_fcc, fir_filter_fff};
pub use first_order::{SinglePole, single_pole_iir_filter_cc, single_pole_iir_filter_ff};
pub(crate) use resampler::resampler_from_zeros;
pub use resampler::{
    Resampler, interp_fir_filter_ccc, interp_fir_filter_ccf, interp_fir_filter_fff,
    rational_resampler_ccc, rational_resampler_ccf, rational_resampler_fff, resampler_design,
};
pub use translating::{
    TranslatingFilter, freq_xlating_fir_filter_ccc, freq_xlating_fir_filter_ccf,
    freq_xlating_fir_filter_fcc, freq_xlating_fir_filter_fcf,
};
pub use window::Window;
