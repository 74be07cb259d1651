//! Builds the `process` firmware, apart from the host, for this crate to carry. It also carries
//! the bare-metal images in the folder that `SIDECORE_CARRY_IMAGES` names.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn variable(name: &str) -> String {
    env::var(name).expect("cargo sets this for build scripts")
}

fn main() {
    build_process_firmware();
    list_images();
}

fn list_images() {
    println!("cargo::rerun-if-env-changed=SIDECORE_CARRY_IMAGES");
    let mut entries = Vec::new();
    if let Some(folder) = env::var_os("SIDECORE_CARRY_IMAGES").filter(|name| !name.is_empty()) {
        println!("cargo::rerun-if-changed={}", folder.display());
        for file in
            fs::read_dir(folder).expect("SIDECORE_CARRY_IMAGES names a folder, by its full path")
        {
            let path = file.expect("the folder is readable").path();
            if let Some(name) = path
                .file_stem()
                .filter(|_| path.extension() == Some("elf".as_ref()))
            {
                entries.push(format!("({name:?}, include_bytes!({path:?}))"));
            }
        }
    }
    entries.sort();
    let list = Path::new(&variable("OUT_DIR")).join("images.rs");
    fs::write(list, format!("&[{}]", entries.join(", "))).expect("OUT_DIR is writable");
}

fn build_process_firmware() {
    let root = Path::new(&variable("CARGO_MANIFEST_DIR")).join("..");
    for source in [
        "ipc",
        "dsp-firmware/kernels",
        "dsp-firmware/engine",
        "dsp-firmware/atoms",
        "dsp-firmware/image",
    ] {
        for part in ["src", "build.rs", "Cargo.toml"]
            .into_iter()
            .filter(|part| root.join(source).join(part).exists())
        {
            println!(
                "cargo::rerun-if-changed={}",
                root.join(source).join(part).display()
            );
        }
    }

    let target = variable("TARGET");
    let out = PathBuf::from(variable("OUT_DIR"));
    // `./do` names one folder for every profile, so that the firmware is built once for a target.
    let directory =
        env::var_os("SIDECORE_FIRMWARE_BUILD").map_or_else(|| out.join("firmware"), PathBuf::from);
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

    println!("cargo::rustc-env=SIDECORE_HOST_TARGET={target}");
    let image = out.join("sidecore-firmware");
    fs::copy(
        directory.join(target).join("release/sidecore-firmware"),
        &image,
    )
    .expect("OUT_DIR is writable");
    println!(
        "cargo::rustc-env=SIDECORE_PROCESS_IMAGE={}",
        image.display()
    );
}
