//! Builds the `process` firmware, apart from the host, for this crate to carry.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

fn main() {
    let variable = |name| env::var(name).expect("cargo sets this for build scripts");
    let root = Path::new(&variable("CARGO_MANIFEST_DIR")).join("..");
    for source in [
        "ipc",
        "dsp-firmware/kernels",
        "dsp-firmware/engine",
        "dsp-firmware/atoms",
        "dsp-firmware/image",
    ] {
        for part in ["src", "Cargo.toml"] {
            println!(
                "cargo::rerun-if-changed={}",
                root.join(source).join(part).display()
            );
        }
    }

    let target = variable("TARGET");
    let directory = PathBuf::from(variable("OUT_DIR")).join("firmware");
    let mut cargo = Command::new(variable("CARGO"));
    cargo
        .args(["build", "--release", "--locked", "--target", &target])
        .arg("--manifest-path")
        .arg(root.join("dsp-firmware/image/Cargo.toml"))
        .arg("--target-dir")
        .arg(&directory)
        // The outer build's lints and flags are the host's own.
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        // Sharing the outer build's directory would wait for its lock for ever.
        .env("CARGO_BUILD_BUILD_DIR", &directory);
    let status = cargo.status().expect("cargo is running, so it can be run");
    assert!(status.success(), "the firmware did not build: see above");

    let image = directory.join(target).join("release/sidecore-firmware");
    println!(
        "cargo::rustc-env=SIDECORE_PROCESS_IMAGE={}",
        image.display()
    );
}
