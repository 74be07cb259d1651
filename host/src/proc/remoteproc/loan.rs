//! Borrowing a core, and giving it back as it was.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustix::io::Errno;

use super::{Board, Core};
use crate::{Error, Image};

/// Newer kernels count each `start`, and want as many `stop`s.
const MOST_STARTS: usize = 16;

/// Starts the note of a loan that has stopped its own firmware.
const HALTED: &str = "halted ";

/// A core that is Sidecore's until this is dropped.
pub(super) struct Loan {
    board: Board,
    /// The core as it was before.
    before: Core,
    firmware: String,
    _lock: File,
}

/// What `image` is called in `/lib/firmware`.
pub(super) fn file_name(image: &Image) -> String {
    format!("sidecore-{}.elf", image.name())
}

/// Keeps other Sidecore programs off `core`, until the file is closed or its holder dies.
pub(super) fn lock(core: &Core) -> Result<File, Error> {
    let folder = File::open(&core.folder)
        .map_err(Error::system(format!("open {}", core.folder.display())))?;
    folder.try_lock().map_err(|_| {
        let action = format!(
            "use {}, which another Sidecore run holds (wait for that to end)",
            core.name
        );
        Error::system(action)(Errno::BUSY)
    })?;
    Ok(folder)
}

/// Where a loan notes how it found the core, in case its process is killed.
fn note(board: &Board, core: &Core) -> PathBuf {
    board.path("run/sidecore").join(&core.name)
}

/// `core` as it was before any loan that is still open, or was never given back.
pub(super) fn as_its_owner_left_it(board: &Board, core: &Core) -> Core {
    let noted = fs::read_to_string(note(board, core)).unwrap_or_default();
    let halted = noted.strip_prefix(HALTED);
    // A core that somebody else has stopped has been seen to since, and the note is out of date.
    let left_behind = core.has_our_firmware() && (core.state != "offline" || halted.is_some());
    match halted
        .unwrap_or(&noted)
        .split_once(' ')
        .filter(|_| left_behind)
    {
        Some((state, firmware)) => Core {
            state: state.into(),
            firmware: firmware.into(),
            ..core.clone()
        },
        None => core.clone(),
    }
}

impl Loan {
    /// Installs `image`, and stops the core. Nothing changes on the core before every check passes.
    pub(super) fn take(board: &Board, core: Core, image: &Image) -> Result<Self, Error> {
        let _lock = lock(&core)?;
        // It may have changed before the lock was ours.
        let core = Core::read(core.folder.clone()).unwrap_or(core);
        let name = &core.name;
        if core.state != "offline"
            && !core.has_our_firmware()
            && board.may_take.as_ref() != Some(name)
        {
            return Err(Error::Invalid(format!(
                "{name} is running other firmware, {}. If nothing needs that, set \
                 SIDECORE_TAKE_CORE={name}: Sidecore then stops it, and starts it again afterwards.",
                core.firmware
            )));
        }

        let (before, firmware) = (as_its_owner_left_it(board, &core), file_name(image));
        replace(&board.path("lib/firmware").join(&firmware), &image.bytes)?;
        replace(
            &note(board, &core),
            format!("{} {}", before.state, before.firmware).as_bytes(),
        )?;
        let loan = Self {
            board: board.clone(),
            before,
            firmware,
            _lock,
        };
        loan.stop()?;
        Ok(loan)
    }

    pub(super) fn start(self) -> Result<Self, Error> {
        self.store("firmware", &self.firmware)?;
        self.store("state", "start")?;
        Ok(self)
    }

    pub(super) fn state(&self) -> Option<String> {
        Core::read(self.before.folder.clone())
            .ok()
            .map(|core| core.state)
    }

    /// Stops a firmware that has failed, while the loan goes on.
    pub(super) fn halt(&self) -> Result<(), Error> {
        let Core {
            state, firmware, ..
        } = &self.before;
        let noted = replace(
            &note(&self.board, &self.before),
            format!("{HALTED}{state} {firmware}").as_bytes(),
        );
        self.stop().and(noted)
    }

    fn stop(&self) -> Result<(), Error> {
        for _ in 0..MOST_STARTS {
            if self.state().is_some_and(|state| state == "offline") {
                return Ok(());
            }
            self.store("state", "stop")?;
        }
        let action = format!(
            "stop {}, which something else keeps running",
            self.before.name
        );
        Err(Error::system(action)(Errno::BUSY))
    }

    fn store(&self, attribute: &str, value: &str) -> Result<(), Error> {
        let path = self.before.folder.join(attribute);
        self.board.store(&path, value).map_err(|cause| {
            let fix = match (Errno::from_io_error(&cause), value) {
                (Some(Errno::PERM), "stop") => {
                    "run as root; of a split R5F pair, stop core 1 first"
                }
                (Some(Errno::BUSY), "stop") => "its firmware does not answer: reboot the board",
                (Some(Errno::ACCESS | Errno::PERM | Errno::ROFS), _) => {
                    "run as root, with /sys writable"
                }
                _ => "dmesg has the kernel's reason",
            };
            Error::system(format!("write {value} to {} ({fix})", path.display()))(cause)
        })
    }

    fn give_back(&self) -> Result<(), Error> {
        let Core {
            state,
            firmware,
            folder,
            ..
        } = &self.before;
        let untouched = Core::read(folder.clone())
            .is_ok_and(|now| (&now.state, &now.firmware) == (state, firmware));
        if !untouched || self.before.has_our_firmware() {
            self.stop()?;
            self.store("firmware", firmware)?;
            if state == "running" && !self.before.has_our_firmware() {
                self.store("state", "start")?;
            }
        }
        let note = note(&self.board, &self.before);
        fs::remove_file(&note).map_err(Error::system(format!("remove {}", note.display())))
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Err(error) = self.give_back() {
            let _ = writeln!(
                io::stderr(),
                "sidecore: {} is not as it was: {error}",
                self.before.name
            );
        }
    }
}

/// Makes `path` hold `bytes`, whole or not at all.
fn replace(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    let draft = path.with_added_extension("new");
    let written = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| File::create(&draft))
        .and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()))
        .and_then(|()| fs::rename(&draft, path));
    written.map_err(|cause| {
        let _ = fs::remove_file(&draft);
        Error::system(format!(
            "write {} (run as root, with room on that disk)",
            path.display()
        ))(cause)
    })
}
