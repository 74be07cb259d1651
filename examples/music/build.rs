//! On bare metal, links by the script that `sidecore-firmware` writes for the board.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "none") {
        println!("cargo::rustc-link-arg=-Tlink.ld");
        println!("cargo::rustc-link-arg=--nmagic");
    }
}
