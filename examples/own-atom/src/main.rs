//! An image with Sidecore's atoms and two more.

#![cfg_attr(target_os = "none", no_std, no_main)]

extern crate alloc;

mod atoms;

sidecore_firmware::image!(atoms::CATALOGUE);
