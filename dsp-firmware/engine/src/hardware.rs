//! What the engine needs from the core that it runs on.

/// A core's cache and its counter of work. The defaults suit a coherent core without a counter.
pub trait Hardware {
    /// Forgets any cached copy of a buffer that the host has written.
    fn invalidate(&self, _buffer: &[u8]) {}

    /// Writes out any cached copy of a buffer that the host will read.
    fn clean(&self, _buffer: &[u8]) {}

    /// Runs `allocate`, whose memory is soon freed and so should leave no hole in a fast one.
    fn in_slow_memory<T>(&self, allocate: impl FnOnce() -> T) -> T {
        allocate()
    }

    /// A reading for [`Hardware::work_since`].
    fn counter(&self) -> u32 {
        0
    }

    /// Cycles since `reading`, which under QEMU are instructions.
    fn work_since(&self, reading: u32) -> u32 {
        self.counter().wrapping_sub(reading)
    }

    /// What programs are metered with, when the host asks for that.
    fn clock(&self) -> Option<Clock> {
        None
    }
}

/// Counts instructions, cycles or nanoseconds, on any of a firmware's cores.
#[derive(Clone, Copy)]
pub struct Clock {
    /// A reading for `since`.
    pub now: fn() -> u32,
    /// The count since a reading.
    pub since: fn(u32) -> u32,
}

/// A [`Clock`] of nanoseconds, for a crate that has `std`.
#[macro_export]
macro_rules! nanoseconds {
    () => {{
        fn now() -> u32 {
            static ORIGIN: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
            ORIGIN
                .get_or_init(std::time::Instant::now)
                .elapsed()
                .as_nanos() as u32
        }
        let since = |reading| now().wrapping_sub(reading);
        $crate::Clock { now, since }
    }};
}

/// A core that shares the host's view of memory.
pub struct Coherent;

impl Hardware for Coherent {}
