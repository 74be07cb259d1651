//! Receiving, in the order in which samples pass.
//!
//! Samples are [`Word`]s. Angles are in 2^-32 of a turn, and wrap. Qn means times 2^n. No input and
//! no stored state makes a kernel panic: where they are absurd, so is the result.

pub mod combine;
pub(super) mod complex;
pub mod demap;
pub mod derotate;
pub mod detect;
pub mod dsss;
pub mod equalise;
pub mod fields;
pub mod measure;
pub mod payload;
pub mod retime;
mod smooth;
pub mod streams;
pub mod synchronise;
pub mod track;

pub use complex::Word;

/// The tones that carry something: those with data in their order, then the pilots.
pub const TONES: [i8; 52] = {
    use super::standard::{DATA_TONES, PILOTS};
    let (mut tones, mut index) = ([0; 52], 0);
    while index < 52 {
        tones[index] = match index {
            ..DATA => DATA_TONES[index],
            _ => PILOTS[index - DATA].0,
        };
        index += 1;
    }
    tones
};

/// How many of them carry data.
pub const DATA: usize = 48;
