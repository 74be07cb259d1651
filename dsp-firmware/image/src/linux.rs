//! The firmware as a Linux process: the region is its standard input, and bells are futexes.
#![allow(unsafe_code)]

mod threads;

use std::cell::RefCell;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, hint, io, panic};

use memmap2::MmapRaw;
use rustix::process::{Pid, Signal, getppid, set_parent_process_death_signal};
use rustix::thread::futex::{self, Flags, Timespec};
use sidecore_engine::{Catalogue, Clock, Crew, Hardware, Server, report_fault};
use sidecore_ipc::bell::Bell;
use sidecore_ipc::layout::{FIRMWARE_BELL, HOST_BELL, MAX_CHANNELS, SPINS};
use sidecore_ipc::spin::Spinner;
use sidecore_ipc::{Region, Words};

use crate::Platform;

/// About what a sleep and a wake-up cost: a busy stream's next buffer comes sooner.
const SPIN: Duration = Duration::from_micros(30);

const NAP: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 200_000_000,
};

struct Linux(&'static Region, Option<&'static Crew>);

/// Serves the host that started this process.
pub fn main(catalogue: Catalogue) -> ExitCode {
    match attach() {
        Ok(region) => {
            panic::set_hook(Box::new(|panic| report_fault(region, panic)));
            match threads::start(region) {
                Ok(crew) => {
                    let Err(fault) = crate::serve(&Linux(region, crew), catalogue);
                    report_fault(region, fault);
                }
                Err(error) => report_fault(region, format_args!("cannot start a core: {error}")),
            }
            crate::ring_host(&Linux(region, None));
        }
        Err(error) => {
            eprintln!("sidecore-firmware: {error}. Only Sidecore can start this program.")
        }
    }
    ExitCode::FAILURE
}

/// Ties this process's life to the host's, whose id is the only argument, and maps the region.
fn attach() -> io::Result<&'static Region> {
    set_parent_process_death_signal(Some(Signal::KILL))?;
    let host = env::args()
        .nth(1)
        .and_then(|id| Pid::from_raw(id.parse().ok()?));
    if host.is_none() || host != getppid() {
        return Err(io::Error::other("the host is not running"));
    }
    // A signal sent to the whole job asks the host to drain, which it needs us for.
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: ignoring a signal installs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
    rustix::thread::set_name(c"sidecore-dsp")?;

    let mapping = Box::leak(Box::new(MmapRaw::map_raw(&io::stdin())?));
    // SAFETY: the mapping is leaked, so it lasts.
    let region = unsafe { Region::new(mapping.as_mut_ptr(), mapping.len()) };
    let region = region.ok_or_else(|| io::Error::other("standard input is no shared region"))?;
    Ok(Box::leak(Box::new(region)))
}

/// Whether to poll the rings again at once, which finds a command sooner than the bell would.
fn keeps_spinning(seen: u32) -> bool {
    thread_local! {
        /// A clock, and the bell at the last look.
        static WAIT: RefCell<(Spinner, Instant, u32)> =
            RefCell::new((Spinner::default(), Instant::now(), 0));
    }
    WAIT.with_borrow_mut(|(spinner, clock, rung)| {
        // Long work counts as a lost core too. After it, a wake-up is a small part of the wait.
        if std::mem::replace(rung, seen) != seen {
            spinner.found(clock.elapsed());
        }
        spinner.may_spin(clock.elapsed())
    })
}

impl Hardware for Linux {
    fn clock(&self) -> Option<Clock> {
        Some(sidecore_engine::nanoseconds!())
    }
}

impl Platform for Linux {
    const CHANNELS: u32 = MAX_CHANNELS;

    fn region(&self) -> &Region {
        self.0
    }

    fn equip(&self, server: &mut Server) {
        if let Some(crew) = self.1 {
            server.employ(crew);
        }
    }

    fn wake_host(&self) {
        // It can only fail for a bad address.
        let _ = futex::wake(self.0.word(HOST_BELL), Flags::empty(), 1);
    }

    fn idle(&self, seen: u32) {
        if self.0.load(SPINS) != 0 {
            if keeps_spinning(seen) {
                return;
            }
        } else {
            let start = Instant::now();
            while self.0.load(FIRMWARE_BELL) == seen && start.elapsed() < SPIN {
                hint::spin_loop();
            }
        }
        Bell::FIRMWARE.sleep(self.0, seen, || {
            // Woken, timed out or interrupted: the main loop looks again in each case.
            let _ = futex::wait(self.0.word(FIRMWARE_BELL), Flags::empty(), seen, Some(&NAP));
        });
    }
}
