//! Child processes, and the nameless files that they are given.
//!
//! No such file is in any file system, and the kernel kills each child when its parent goes. So
//! nothing is left behind, however the host ends.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::process;

use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};

use crate::Error;

/// A child that is killed and reaped when dropped.
pub(super) struct Child(pub(super) process::Child);

impl Child {
    pub(super) fn kill(&mut self) {
        // It holds nothing that needs saving. Both calls fail only if it is already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }

    /// How it ended, and what it said if that was captured; `None` while it runs.
    pub(super) fn ending(&mut self) -> Option<String> {
        let ending = self.0.try_wait().transpose()?;
        let mut said = String::new();
        if let Some(errors) = self.0.stderr.take() {
            let _ = errors.take(2_000).read_to_string(&mut said);
        }
        let how = ending.map_or_else(|error| error.to_string(), |status| status.to_string());
        Some(
            said.lines()
                .find(|line| !line.contains("warning:"))
                .map_or(how.clone(), |line| format!("{how}; {line}")),
        )
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Never in the place of a standard stream that is closed: a child's own would replace it.
fn memory_file(name: &str, flags: MemfdFlags) -> io::Result<File> {
    Ok(rustix::io::fcntl_dupfd_cloexec(memfd_create(name, flags)?, 3)?.into())
}

/// `size` bytes of zeros, which cost memory only once they are used.
pub(super) fn shared_memory(size: u64) -> Result<File, Error> {
    let create = || -> io::Result<File> {
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = memory_file("sidecore-region", flags)?;
        file.set_len(size)?;
        // Shrinking it would turn the host's next access into SIGBUS.
        fcntl_add_seals(&file, SealFlags::SHRINK)?;
        Ok(file)
    };
    create().map_err(Error::system("create the shared region"))
}

/// A file that holds `image`, and its path for as long as it is open.
pub(super) fn image_file(image: &[u8]) -> io::Result<(File, String)> {
    let mut file = memory_file("sidecore-firmware", MemfdFlags::CLOEXEC)?;
    file.write_all(image)?;
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok((file, path))
}
