//! Sets `cfg(neon)` where the NEON kernels can be both built and chosen.

use std::env;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(neon)");
    println!("cargo::rerun-if-changed=build.rs");
    let has =
        |name, value| env::var(name).is_ok_and(|list| list.split(',').any(|item| item == value));
    let aarch64 =
        has("CARGO_CFG_TARGET_ARCH", "aarch64") && has("CARGO_CFG_TARGET_FEATURE", "neon");
    // NEON is optional on 32-bit ARM, and it takes Linux to say whether it is there.
    let armv7 = has("CARGO_CFG_TARGET_ARCH", "arm")
        && has("CARGO_CFG_TARGET_OS", "linux")
        && has("CARGO_CFG_FEATURE", "std");
    if aarch64 || armv7 {
        println!("cargo::rustc-cfg=neon");
    }
}
