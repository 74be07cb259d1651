//! Where everything lies in the region. Offsets are in bytes.
//!
//! Each 128-byte line has one writer, so that cleaning a cache line never undoes the other
//! side's store.

/// Alignment of lines and buffers: the longest cache line of any supported core.
pub const ALIGN: u32 = 128;

/// Firmware writes: the [`crate::identity::Identity`].
pub const IDENTITY: u32 = 0x000;
/// Firmware writes, before the magic: what it can do besides running chains of atoms.
pub const FEATURES: u32 = 0x020;
/// In [`FEATURES`]: it describes its atoms, and runs machines with states.
pub const RUNS_MACHINES: u32 = 1;
/// In [`FEATURES`]: it meters a running program.
pub const METERS: u32 = 2;
/// In [`FEATURES`]: it has taps, and loads programs with a lineage. See [`crate::live`].
pub const IS_LIVE: u32 = 0x10;
/// In [`FEATURES`]: on several cores, it calls stages in the table's order. See [`crate::cores`].
pub const KEEPS_ORDER: u32 = 0x20;
/// In [`FEATURES`]: its taps and lineages work on several cores too.
pub const IS_LIVE_ON_CORES: u32 = 0x40;
/// Firmware writes, before the magic: how many cores it runs programs on, or 0 for one.
pub const CORES: u32 = 0x040;

/// Firmware writes: a count that keeps changing while the firmware lives.
pub const HEARTBEAT: u32 = 0x080;
/// Firmware writes: changes after each batch of replies.
pub const HOST_BELL: u32 = 0x084;
/// Firmware writes: 1 while it sleeps on [`FIRMWARE_BELL`].
pub const FIRMWARE_ASLEEP: u32 = 0x088;
/// Firmware writes: 1 once it has given up, with the reason at [`FAULT_TEXT`].
pub const FAULTED: u32 = 0x08c;

/// Host writes: changes after each batch of commands.
pub const FIRMWARE_BELL: u32 = 0x100;
/// Host writes: 1 while it sleeps on [`HOST_BELL`].
pub const HOST_ASLEEP: u32 = 0x104;
/// Host writes: how many channels, counted from 0, the firmware has to poll.
pub const CHANNELS_USED: u32 = 0x108;
/// Host writes, before the start: the name of the instruction set to use, or zeros for the best.
pub const WANTED_ISA: u32 = 0x110;
/// Host writes, before the start: how many cores it would like, or 0 for one.
pub const WANTED_CORES: u32 = 0x140;
/// Host writes: 1 if the firmware should spin when it is idle, and not sleep.
pub const SPINS: u32 = 0x130;

/// Firmware writes: why it gave up, as UTF-8 padded with zeros.
pub const FAULT_TEXT: u32 = 0x200;
/// Bytes at [`FAULT_TEXT`].
pub const FAULT_TEXT_SIZE: usize = 256;

/// Firmware writes: one [`crate::identity::CatalogueEntry`] per atom.
pub const CATALOGUE: u32 = 0x400;
/// Entries that fit at [`CATALOGUE`].
pub const MAX_ATOMS: u32 = 224;

/// The first channel.
pub const CHANNELS: u32 = 0x2000;
/// Bytes from one channel to the next.
pub const CHANNEL_SIZE: u32 = 0x900;
/// Channels that fit at [`CHANNELS`].
pub const MAX_CHANNELS: u32 = 64;
/// Descriptors in each ring.
pub const RING_SLOTS: u32 = 32;

/// In a channel, host writes: commands pushed so far.
pub const COMMAND_HEAD: u32 = 0x000;
/// In a channel, host writes: replies popped so far.
pub const REPLY_TAIL: u32 = 0x004;
/// In a channel, firmware writes: replies pushed so far.
pub const REPLY_HEAD: u32 = 0x080;
/// In a channel, firmware writes: commands popped so far.
pub const COMMAND_TAIL: u32 = 0x084;
/// In a channel, firmware writes: changes with each turn in which the channel gets work done.
pub const PROGRESS: u32 = 0x088;
/// In a channel, host writes: the command ring's slots.
pub const COMMAND_SLOTS: u32 = 0x100;
/// In a channel, firmware writes: the reply ring's slots.
pub const REPLY_SLOTS: u32 = 0x500;

/// The start of the pool, which runs to the region's end. A power of two, so that one MPU region
/// can keep everything before it out of the cache.
pub const POOL: u32 = 0x4_0000;

/// Where `field` of `channel` lies.
pub const fn in_channel(channel: u32, field: u32) -> u32 {
    CHANNELS + channel * CHANNEL_SIZE + field
}

const _: () = {
    use crate::{descriptor::Descriptor, identity::CatalogueEntry};
    let ring = RING_SLOTS * size_of::<Descriptor>() as u32;
    assert!(CATALOGUE + MAX_ATOMS * size_of::<CatalogueEntry>() as u32 == CHANNELS);
    assert!(COMMAND_SLOTS + ring == REPLY_SLOTS && REPLY_SLOTS + ring == CHANNEL_SIZE);
    assert!(CHANNELS + MAX_CHANNELS * CHANNEL_SIZE <= POOL);
};
