//! What the image tells its loaders: the host's label, and the kernel's resource table with the
//! trace buffer that it announces.

use core::fmt::{self, Display, Write};
use core::sync::atomic::{AtomicU32, Ordering};

use sidecore_ipc::identity::{MAGIC, Text, VERSION};
use sidecore_ipc::image::Label;

use super::{BOARD, read, write};
use crate::boards::PAGE;

#[used]
#[unsafe(link_section = ".sidecore")]
static LABEL: Label = Label {
    magic: MAGIC,
    version: VERSION,
    name: Text::constant(BOARD.name),
    soc: Text::constant(BOARD.soc),
    core: Text::constant(BOARD.core),
    carve_out: BOARD.carve_out,
    region: BOARD.region,
};

/// Text, ended by a zero. The kernel shows it in debugfs as `trace0`.
const TRACE: u32 = BOARD.carve_out.start + PAGE;

#[repr(C)]
struct ResourceTable {
    /// Version, entries, two zeros, and the offset of the one entry.
    header: [u32; 5],
    /// The kind that is a trace, its address, its length and a zero.
    trace: [u32; 4],
    name: Text<32>,
}

#[used]
#[unsafe(link_section = ".resource_table")]
static RESOURCE_TABLE: ResourceTable = ResourceTable {
    header: [1, 1, 0, 0, 20],
    trace: [2, TRACE, PAGE, 0],
    name: Text::constant("trace:sidecore"),
};

static TRACED: AtomicU32 = AtomicU32::new(0);

/// Empties the trace buffer of what an earlier image left.
pub fn start_trace() {
    (TRACE..TRACE + PAGE)
        .step_by(4)
        .for_each(|address| write(address, 0));
}

/// Adds a line to the trace buffer, as far as it fits.
pub fn trace(line: impl Display) {
    struct Trace;

    impl Write for Trace {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            for (byte, at) in text.bytes().zip(TRACED.load(Ordering::Relaxed)..PAGE - 1) {
                let word = TRACE + (at & !3);
                write(word, read(word) | u32::from(byte) << (8 * (at & 3)));
                TRACED.store(at + 1, Ordering::Relaxed);
            }
            Ok(())
        }
    }
    let _ = writeln!(Trace, "{line}");
}
