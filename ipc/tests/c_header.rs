//! The C header that is committed says what this crate says.

#[path = "../examples/c_header.rs"]
#[allow(dead_code, reason = "its `main` is for `cargo run`")]
mod generator;

#[test]
fn the_committed_c_header_is_current() {
    assert!(
        include_str!("../../examples/c-firmware/sidecore_protocol.h") == generator::header(),
        "the C header is stale. Run: cargo run -q -p sidecore-ipc --example c_header \
         > examples/c-firmware/sidecore_protocol.h"
    );
}
