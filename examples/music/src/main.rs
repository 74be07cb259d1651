//! An image with Sidecore's atoms, and those of MUSIC for four antennas in a row.

#![cfg_attr(target_os = "none", no_std, no_main)]

extern crate alloc;

mod atoms;
mod matrix;
mod steering;

sidecore_firmware::image!(atoms::CATALOGUE);
