//! Float filters on the CPU, and filter design.

mod arbitrary;
pub(crate) mod backlog;
pub(crate) mod bank;
pub mod convolver;
mod dc_blocker;
mod fir;
pub mod firdes;
pub(crate) mod first_order;
mod iir;
mod mmse;
pub mod optfir;
pub(crate) mod polyphase;
pub mod remez;
mod resampler;
#[cfg(test)]
mod tests;
mod translating;
pub mod window;

pub use arbitrary::*;
pub use convolver::Tap;
pub use dc_blocker::{DcBlocker, dc_blocker_cc, dc_blocker_ff};
pub use fir::*;
pub use first_order::{SinglePole, single_pole_iir_filter_cc, single_pole_iir_filter_ff};
pub use iir::*;
pub use mmse::{MmseResampler, mmse_resampler_cc, mmse_resampler_ff};
pub(crate) use resampler::resampler_from_zeros;
pub use resampler::{
    Resampler, interp_fir_filter_ccc, interp_fir_filter_ccf, interp_fir_filter_fff,
    rational_resampler_ccc, rational_resampler_ccf, rational_resampler_fff, resampler_design,
};
pub use translating::{
    TranslatingFilter, freq_xlating_fir_filter_ccc, freq_xlating_fir_filter_ccf,
    freq_xlating_fir_filter_fcc, freq_xlating_fir_filter_fcf,
};
pub use window::{Taper, Window};
