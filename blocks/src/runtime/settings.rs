//! Turns off what FutureSDR does unasked: serving HTTP, reading `./config.toml`, and logging to
//! standard output.
#![allow(unsafe_code)]

use std::sync::Once;
use std::{env, thread};

use futuresdr::runtime::config;
use rustix::thread::{UnshareFlags, unshare_unsafe};
use tracing::subscriber::{NoSubscriber, set_global_default};

pub(super) fn apply() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // FutureSDR installs its logger only if the program has none.
        let _ = set_global_default(NoSubscriber::new());
        let _ = thread::spawn(load_elsewhere).join();
        config::set("ctrlport_enable", false);
        config::set("queue_size", 1024_u32);
    });
}

/// FutureSDR reads `./config.toml` when its settings are first touched, with no way to decline.
/// So they are first touched from a directory that cannot hold one.
fn load_elsewhere() {
    // SAFETY: this gives the thread its own working directory; it still shares file descriptors.
    let private = unsafe { unshare_unsafe(UnshareFlags::FS) }.is_ok();
    // Where a sandbox forbids that, the whole process has to step out for a moment.
    let home = env::current_dir().ok().filter(|_| !private);
    if private || home.is_some() {
        let _ = env::set_current_dir("/proc");
    }
    let _ = std::panic::catch_unwind(config::config);
    if let Some(home) = home {
        let _ = env::set_current_dir(home);
    }
}
