//! The Cortex-R5F: start-up, the MPU, the caches and exceptions.

use core::arch::{asm, global_asm};

use sidecore_engine::{Catalogue, Clock, Hardware};
use sidecore_ipc::image::Span;
use sidecore_ipc::layout::POOL;

use super::{BOARD, Core, give_up, settle, start};
use crate::boards::PAGE;

pub const CATALOGUE: Catalogue = sidecore_atoms::CATALOGUE;

const CACHE_LINE: usize = 32;

/// The size of `.vectors`. Tables and a heap take the rest of that local RAM.
const START_UP: u32 = 512;

// Bits of an MPU region's access register.
const NO_EXECUTE: u32 = 1 << 12;
const READ_ONLY: u32 = 0b110 << 8;
const READ_WRITE: u32 = 0b011 << 8;
const UNCACHED: u32 = 0b001 << 3;
const WRITE_BACK: u32 = 0b001 << 3 | 0b11;
const DEVICE: u32 = 0b01;
const SHARED: u32 = 1 << 2;

/// The base, size and access registers for the smallest aligned block that holds `span`.
const fn region(span: Span, access: u32) -> [u32; 3] {
    let bits = (span.start ^ (span.end() - 1) as u32).ilog2() + 1;
    [span.start >> bits << bits, (bits - 1) << 1 | 1, access]
}

const fn first(size: u32, start: u32) -> Span {
    Span { start, size }
}

/// Later regions override earlier ones, and any access outside them all aborts.
#[unsafe(link_section = ".vectors.mpu")]
static MPU: [[u32; 3]; 8] = [
    region(BOARD.code, UNCACHED | READ_WRITE | NO_EXECUTE),
    region(first(START_UP, BOARD.code.start), UNCACHED | READ_ONLY),
    region(BOARD.data, UNCACHED | READ_WRITE | NO_EXECUTE),
    region(BOARD.carve_out, WRITE_BACK | READ_WRITE),
    region(BOARD.region, WRITE_BACK | READ_WRITE | NO_EXECUTE),
    region(
        first(POOL, BOARD.region.start),
        UNCACHED | SHARED | READ_WRITE | NO_EXECUTE,
    ),
    region(
        first(2 * PAGE, BOARD.carve_out.start),
        UNCACHED | SHARED | READ_WRITE | NO_EXECUTE,
    ),
    region(first(PAGE, BOARD.mailbox), DEVICE | READ_WRITE | NO_EXECUTE),
];

// All of this runs from local RAM: code in DDR aborts until the MPU allows it.
global_asm!(
    r#"
    .section .vectors, "ax"
    .arm
    .fpu vfpv3-d16
    .global reset
reset:
    b 8f
    .irp vector, 1, 2, 3, 4, 5, 6, 7
    b \vector\()f
    .endr

    .irp vector, 1, 2, 3, 4, 5, 6, 7
\vector:
    mov r0, #\vector
    b 9f
    .endr
9:  mov r1, lr
    mrc p15, 0, r2, c6, c0, 0       @ the address that a data abort was about
    ldr sp, =stack_top
    ldr pc, ={exception}

8:  cpsid if, #0x13
    ldr sp, =stack_top
    mov r0, #0x00f00000             @ the floating-point unit on
    mcr p15, 0, r0, c1, c0, 2
    isb
    mov r0, #0x40000000
    vmsr fpexc, r0

    @ A pair in lockstep faults on storing a register that was never set.
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14
    mov r\n, #0
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    vmov d\n, r0, r0
    .endr

    ldr r5, ={mpu}
    mrc p15, 0, r6, c0, c0, 4
    ubfx r6, r6, #8, #8             @ how many regions the MPU has
10: mov r2, #0                      @ those past our table are switched off
    cmp r4, #{regions}
    ldmlo r5!, {{r1, r2, r3}}
    mcr p15, 0, r4, c6, c2, 0
    mcr p15, 0, r1, c6, c1, 0
    mcr p15, 0, r3, c6, c1, 4
    mcr p15, 0, r2, c6, c1, 2
    add r4, r4, #1
    cmp r4, r6
    blo 10b

    mcr p15, 0, r0, c7, c5, 0       @ both caches emptied
    mcr p15, 0, r0, c15, c5, 0
    dsb sy
    mrc p15, 0, r0, c1, c0, 0
    bic r0, r0, #1 << 30            @ exceptions in ARM state,
    bic r0, r0, #1 << 17 | 1 << 13  @ no background region, vectors at 0;
    orr r0, r0, #1 << 12            @ the instruction cache,
    orr r0, r0, #1 << 2 | 1         @ the data cache and the MPU on
    mcr p15, 0, r0, c1, c0, 0
    isb
    ldr pc, ={start}
    .ltorg
    "#,
    mpu = sym MPU,
    regions = const MPU.len(),
    exception = sym exception,
    start = sym start,
);

/// Starts the cycle counter.
pub fn prepare() {
    // SAFETY: it touches only the performance monitor.
    unsafe {
        asm!(
            "mcr p15, 0, {on}, c9, c12, 0",
            "mcr p15, 0, {cycles}, c9, c12, 1",
            on = in(reg) 1,
            cycles = in(reg) 1_u32 << 31,
            options(nomem, nostack, preserves_flags),
        );
    }
}

extern "C" fn exception(vector: u32, link: u32, address: u32) -> ! {
    let place = link.wrapping_sub(if vector == 4 { 8 } else { 4 });
    match vector {
        1 => give_up(format_args!("undefined instruction at {place:#010x}")),
        3 => give_up(format_args!("prefetch abort at {place:#010x}")),
        4 => give_up(format_args!(
            "data abort at {place:#010x}, on address {address:#010x}"
        )),
        _ => give_up(format_args!("exception {vector} at {place:#010x}")),
    }
}

/// The lines that hold part of a pool buffer. No other buffer shares them.
fn lines(buffer: &[u8]) -> impl Iterator<Item = usize> {
    let range = buffer.as_ptr_range();
    (range.start.addr() & !(CACHE_LINE - 1)..range.end.addr()).step_by(CACHE_LINE)
}

impl Hardware for Core {
    fn invalidate(&self, buffer: &[u8]) {
        for line in lines(buffer) {
            // SAFETY: the host has just handed the buffer over, so none of our writes is lost.
            unsafe {
                asm!("mcr p15, 0, {}, c7, c6, 1", in(reg) line, options(nostack, preserves_flags))
            };
        }
        settle();
    }

    fn clean(&self, buffer: &[u8]) {
        for line in lines(buffer) {
            // SAFETY: cleaning and invalidating a line changes no value.
            unsafe {
                asm!("mcr p15, 0, {}, c7, c14, 1", in(reg) line, options(nostack, preserves_flags))
            };
        }
        settle();
    }

    fn in_slow_memory<T>(&self, allocate: impl FnOnce() -> T) -> T {
        super::heap::in_ddr(allocate)
    }

    fn clock(&self) -> Option<Clock> {
        Some(super::CLOCK)
    }

    fn counter(&self) -> u32 {
        let cycles;
        // SAFETY: it only reads the counter.
        unsafe {
            asm!("mrc p15, 0, {}, c9, c13, 0", out(reg) cycles, options(nostack, preserves_flags))
        };
        cycles
    }
}
