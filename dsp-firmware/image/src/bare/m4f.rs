//! The Cortex-M4F: start-up, the address translator, the MPU and exceptions. It has no cache.

use core::arch::global_asm;

use sidecore_atoms::*;
use sidecore_engine::{Catalogue, Clock, Hardware};

use super::{BOARD, Core, give_up, read, settle, start, write};
use crate::boards::Cpu;

/// Named one by one, since all the code has to fit the local RAM.
pub const CATALOGUE: Catalogue = &[
    LOOPBACK, FIR, CONVERT, RESAMPLE, ROTATE, DEMODULATE, IIR, DC_BLOCKER, AGC, FFT, POWER, ENCODE,
    VITERBI,
];

const FAULT_STATUS: u32 = 0xe000_ed28;
const MPU_CONTROL: u32 = 0xe000_ed94;
const MPU_BASE: u32 = 0xe000_ed9c;
const MPU_ATTRIBUTES: u32 = 0xe000_eda0;
const DEBUG_CONTROL: u32 = 0xe000_edfc;
const CYCLE_CONTROL: u32 = 0xe000_1000;
const CYCLES: u32 = 0xe000_1004;

/// With `-icount shift=7` an instruction takes 128 ns, which the timer's 40 ns ticks resolve.
const TICKS_PER_5_INSTRUCTIONS: u32 = 16;

const TIMER: Option<u32> = match BOARD.cpu {
    Cpu::M4f { timer, .. } => timer,
    Cpu::R5f => None,
};

global_asm!(
    r#"
    .section .vectors, "ax"
    .word stack_top
    .word reset
    .rept 14
    .word fault
    .endr

    .global reset
    .thumb_func
reset:
    cpsid i
    ldr r0, =0xe000ed88             @ the floating-point unit on
    mov r1, #0x00f00000
    str r1, [r0]
    dsb sy
    isb
    ldr pc, ={start}

    .thumb_func
fault:
    mrs r0, ipsr
    ldr r1, [sp, #24]               @ the program counter that the core stacked
    ldr r2, =stack_top
    mov sp, r2
    ldr pc, ={exception}
    .ltorg
    "#,
    exception = sym exception,
    start = sym start,
);

/// Opens the way to DDR and the mailbox, protects the code, and starts the counter.
pub fn prepare() {
    if let Cpu::M4f {
        translator: Some((base, windows)),
        ..
    } = BOARD.cpu
    {
        for ((local, system), registers) in windows.iter().zip((base + 0x20..).step_by(16)) {
            write(registers + 4, *local);
            write(registers + 8, *system);
            write(registers + 12, 0);
            write(registers, 1 << 31 | 28);
        }
    }

    // The code is read-only, which also stops the stack above it from overflowing unseen. A
    // region is a power of two, so the eighths past the code are switched off.
    let size = BOARD.code.size.next_power_of_two();
    let beyond = 0xff << (8 * BOARD.code.size / size) & 0xff;
    let (read_only, normal, valid) = (0b110 << 24, 1 << 17, 1 << 4);
    write(MPU_BASE, BOARD.code.start | valid);
    write(
        MPU_ATTRIBUTES,
        read_only | normal | beyond << 8 | (size.ilog2() - 1) << 1 | 1,
    );
    // On, with the default map for everything else.
    write(MPU_CONTROL, 0b101);

    if let Some(timer) = TIMER {
        write(timer + 8, u32::MAX);
        write(timer, 1);
    } else {
        write(DEBUG_CONTROL, read(DEBUG_CONTROL) | 1 << 24);
        write(CYCLE_CONTROL, read(CYCLE_CONTROL) | 1);
    }
    settle();
}

extern "C" fn exception(number: u32, place: u32) -> ! {
    let status = read(FAULT_STATUS);
    let name = match status {
        0 => "exception",
        _ if status & 0xff != 0 => "memory fault",
        _ if status & 0xff00 != 0 => "bus fault",
        _ => "usage fault",
    };
    give_up(format_args!(
        "{name} at {place:#010x} (exception {number}, CFSR {status:#x})"
    ))
}

impl Hardware for Core {
    fn in_slow_memory<T>(&self, allocate: impl FnOnce() -> T) -> T {
        super::heap::in_ddr(allocate)
    }

    fn clock(&self) -> Option<Clock> {
        Some(super::CLOCK)
    }

    fn counter(&self) -> u32 {
        // The timer counts down.
        TIMER.map_or_else(|| read(CYCLES), |timer| !read(timer + 4))
    }

    fn work_since(&self, reading: u32) -> u32 {
        let elapsed = self.counter().wrapping_sub(reading);
        let ticks = u64::from(TICKS_PER_5_INSTRUCTIONS);
        TIMER.map_or(elapsed, |_| {
            ((u64::from(elapsed) * 5 + ticks / 2) / ticks) as u32
        })
    }
}
