//! The message that CHNL's rings carry.

use zerocopy::{FromBytes, Immutable, IntoBytes};

/// A command, or its reply. Each command is answered once, and its buffer is the firmware's
/// until then.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Descriptor {
    /// The buffer's offset in the region, or 0 if there is none.
    pub offset: u32,
    /// Bytes in the buffer. In the reply to a command that offers room, the bytes filled.
    pub length: u32,
    /// Counts this channel's commands, wrapping. The reply repeats it.
    pub sequence: u32,
    /// A [`Kind`]. The reply repeats it.
    pub kind: u16,
    /// [`KEEP_STATE`], or 0.
    pub flags: u16,
    /// Reply: 0, or the code of a [`crate::program::Refusal`].
    pub status: u32,
    /// Reply: samples that clipped since the last reply.
    pub clipped: u32,
    /// Reply: work done since the last reply, by the core's own counter; 0 if it has none.
    pub work: u32,
    /// Reply to [`Kind::Load`] and [`Kind::Save`]: the most bytes that a checkpoint takes.
    pub checkpoint: u32,
}

/// On [`Kind::Load`]: each node inherits the state of the running program's node in its place.
pub const KEEP_STATE: u16 = 1;

/// On [`Kind::Load`], with [`KEEP_STATE`]: the table comes after a `u32` count of words, and a
/// [lineage](crate::live) of that many.
pub const HAS_LINEAGE: u16 = 0x100;

/// What a command asks for. All but `Space`, `Tap` and `Close` take effect in the order sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u16)]
pub enum Kind {
    /// The buffer holds a program table: run it from here on.
    Load = 1,
    /// The buffer holds input. Answered once its output has been handed back.
    Data = 2,
    /// The buffer is room for output.
    Space = 3,
    /// Answer everything outstanding unprocessed, drop the program, and answer this last.
    Close = 4,
    /// The buffer is room for a checkpoint of the running program.
    Save = 5,
    /// The buffer holds a checkpoint: the running program continues from it.
    Restore = 6,
    /// The buffer names an atom, and is room for its description. See [`crate::describe`].
    Describe = 7,
    /// The buffer asks for metering, and is room for a reading. See [`crate::meter`].
    Meter = 8,
    /// The buffer is room for what taps have recorded. See [`crate::live`].
    Tap = 12,
}

impl Descriptor {
    /// What this is, if the protocol knows it.
    pub fn kind(&self) -> Option<Kind> {
        [
            Kind::Load,
            Kind::Data,
            Kind::Space,
            Kind::Close,
            Kind::Save,
            Kind::Restore,
            Kind::Describe,
            Kind::Meter,
            Kind::Tap,
        ]
        .into_iter()
        .find(|kind| *kind as u16 == self.kind)
    }
}
