//! The stock image.

#![cfg_attr(target_os = "none", no_std, no_main)]

sidecore_firmware::image!(sidecore_firmware::STOCK);
