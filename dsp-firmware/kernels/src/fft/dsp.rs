//! The transform on 32-bit ARM's DSP instructions, with I and Q in one register.
//!
//! In assembly, because a butterfly needs all 14 registers. [`super::lanes`] is the model. There is
//! a loop for each lift, which then costs nothing: it is the shift in an addition's operand.
#![allow(unsafe_code)]

use core::arch::asm;

use super::Sample;
use super::plan::{Entry, Input, MARGIN, Pass, Passes, Plan};
use super::portable::Portable;
use super::tables::TWIDDLE_BITS;

/// Made only once every slice is known to be aligned to a word.
#[derive(Clone, Copy)]
pub(super) struct Dsp(());

impl Entry for Dsp {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        let is_aligned = |samples: &[Sample]| samples.as_ptr().cast::<i32>().is_aligned();
        match input {
            Input::Narrow(samples) if !is_aligned(samples) => {}
            _ if !is_aligned(output) => {}
            _ => return plan.run(Self(()), input, output),
        }
        // Its tables are laid out alike.
        Portable::transform(plan, input, output)
    }
}

/// Repeats lines of assembly for each group of registers.
macro_rules! each {
    // r8 becomes the largest I² + Q².
    (raise $($x:literal)+) => {
        concat!($(
            "smuad ", $x, ", ", $x, ", ", $x, "\n",
            "cmp ", $x, ", r8\n",
            "it hi\n",
            "movhi r8, ", $x, "\n",
        )+)
    };
    // r8 gathers the bits of I² + Q² + MARGIN, whose top one is all that a lift depends on.
    (gather $($x:literal)+) => {
        concat!("mov r7, #{margin}\n", $(
            "smlad ", $x, ", ", $x, ", ", $x, ", r7\n",
            "orr r8, r8, ", $x, "\n",
        )+)
    };
    // x times the window, plus the half in r9, over 2^lr.
    (taper $($x:literal $window:literal),+) => {
        concat!($(
            "smlatb r7, ", $x, ", ", $window, ", r9\n",
            "smlabb ", $x, ", ", $x, ", ", $window, ", r9\n",
            "asr r7, r7, lr\n",
            "asr ", $x, ", ", $x, ", lr\n",
            "pkhbt ", $x, ", ", $x, ", r7, lsl #16\n",
        )+)
    };
    // a + b and a − b, in place, with b shifted up by {shift}.
    (cross $($a:literal $b:literal),+) => {
        concat!($(
            "add ", $a, ", ", $a, ", ", $b, ", lsl #{shift}\n",
            "sub ", $b, ", ", $a, ", ", $b, ", lsl #{shift} + 1\n",
        )+)
    };
}

/// Makes r0 and r1 of the sample in r0: times 1, shifted up by {shift}, plus half a unit.
macro_rules! widen {
    () => {
        "asr r1, r0, #16
         sxth r0, r0
         lsl r1, r1, #{bits} + {shift}
         lsl r0, r0, #{bits} + {shift}
         add r1, r1, #0x8000
         add r0, r0, #0x8000"
    };
}

/// The bytes from one leg to another.
fn distance(from: usize, to: usize) -> usize {
    to.wrapping_sub(from).wrapping_mul(size_of::<Sample>())
}

impl Passes for Dsp {
    const WIDTH: usize = 1;
    const FORMS: usize = 1;

    fn peak(self, samples: &[Sample]) -> u32 {
        assert!(!samples.is_empty() && samples.len().is_multiple_of(8));
        let samples = samples.as_ptr_range();
        let peak;
        // SAFETY: `self` proves the alignment. The loop passes once over the slice.
        unsafe {
            asm!(
                "2:",
                "ldm r12!, {{r0-r3}}",
                each!(raise "r0" "r1" "r2" "r3"),
                "ldm r12!, {{r0-r3}}",
                each!(raise "r0" "r1" "r2" "r3"),
                "cmp r12, lr",
                "bne 2b",
                out("r0") _, out("r1") _, out("r2") _, out("r3") _,
                inout("r8") 0 => peak,
                inout("r12") samples.start => _,
                in("lr") samples.end,
                options(nostack, readonly),
            );
        }
        peak
    }

    fn first(self, pass: Pass<'_>, shift: u32) -> u32 {
        pass.checked(1, 1, pass.input.len());
        let ([a, b, c, d], output) = (pass.legs, pass.output.as_mut_ptr_range());
        let bits: u32;
        // SAFETY: `self` proves the alignment. Each leg passes once over a quarter of the checked
        // length, and the window and the output over the whole. The stack pointer and the registers
        // that Rust reserves are restored.
        unsafe {
            asm!(
                "push {{r0-r3, r6, r7, r9, r11}}",
                "mov r11, r4",
                "mov r9, r5",
                "2:",
                "ldm sp, {{r1-r3, r6}}",
                "ldr r1, [r12, r1]",
                "ldr r2, [r12, r2]",
                "ldr r3, [r12, r3]",
                "ldr r0, [r12], #4",
                "ldm r11!, {{r4, r5}}",
                each!(taper "r0" "r4", "r1" "r5"),
                "ldm r11!, {{r4, r5}}",
                each!(taper "r2" "r4", "r3" "r5"),
                "sadd16 r4, r0, r2",
                "ssub16 r5, r0, r2",
                "sadd16 r7, r1, r3",
                "ssub16 r3, r1, r3",
                "sadd16 r0, r4, r7",
                "ssub16 r2, r4, r7",
                "ssax r1, r5, r3",
                "sasx r3, r5, r3",
                "stm r10!, {{r0-r3}}",
                each!(gather "r0" "r1" "r2" "r3"),
                "cmp r10, r6",
                "bne 2b",
                "pop {{r0-r3, r6, r7, r9, r11}}",
                margin = const MARGIN,
                in("r0") distance(a, b),
                in("r1") distance(a, c),
                in("r2") distance(a, d),
                in("r3") output.end,
                inout("r4") pass.factors.as_ptr() => _,
                inout("r5") 1 << (shift - 1) => _,
                inout("r8") 0 => bits,
                inout("r10") output.start => _,
                inout("r12") pass.input[a..].as_ptr() => _,
                in("lr") shift,
            );
        }
        bits - MARGIN
    }

    fn radix4<const LAST: bool>(self, pass: Pass<'_>, span: usize, lift: u32) -> u32 {
        let size = pass.checked(1, span, 3 * span);
        let [_, b, c, d] = pass.legs;
        assert!(b + d == 2 * c);
        let run = [radix4::<LAST, 0>, radix4::<LAST, 1>, radix4::<LAST, 2>][lift as usize];
        // SAFETY: `self` proves the alignment, and the rest was just checked.
        unsafe { run(pass, size, span) }
    }

    fn radix2(self, pass: Pass<'_>, lift: u32) {
        let size = pass.checked(1, 1, pass.input.len() / 2);
        // SAFETY: `self` proves the alignment, and the lengths were just checked.
        unsafe { [radix2::<1>, radix2::<2>, radix2::<3>][lift as usize](pass, size / 2) }
    }
}

/// # Safety
/// The pass is aligned and checked, and its last three legs are evenly spaced.
unsafe fn radix4<const LAST: bool, const SHIFT: u32>(
    pass: Pass<'_>,
    size: usize,
    span: usize,
) -> u32 {
    let ([a, b, c, _], output) = (pass.legs, pass.output.as_mut_ptr_range());
    let bits: u32;
    // SAFETY: each leg passes once over a quarter of the length, and the output over the whole. The
    // factors start again with each transform. The stack pointer and the registers that Rust
    // reserves are restored.
    unsafe {
        asm!(
            "push {{r0-r3, r6, r7, r9, r11}}",
            "mov r9, r4",
            "3:",
            "ldr r11, [sp, #4]",
            "2:",
            "ldr r0, [r12, #4]!",
            "ldr r1, [r12, lr, lsl #1]",
            "ldm r11!, {{r5-r7}}",
            // The odd legs: their sum in r4 and r5, and their difference in r2 and r3.
            "smusd r2, r0, r5",
            "smuadx r3, r0, r5",
            "ldr r0, [r12, lr]",
            "smlsd r4, r1, r7, r2",
            "smladx r5, r1, r7, r3",
            "ldr r1, [sp]",
            // The even legs: their sum in r0 and r1, and their difference in r6 and r7.
            "smuadx r7, r0, r6",
            "smusd r6, r0, r6",
            "ldr r0, [r12, r1]",
            "rsb r2, r4, r2, lsl #1",
            "rsb r3, r5, r3, lsl #1",
            widen!(),
            each!(cross "r0" "r6", "r1" "r7"),
            each!(cross "r0" "r4", "r1" "r5", "r6" "r3", "r7" "r2"),
            "pkhtb r0, r1, r0, asr #16",
            "pkhtb r1, r2, r6, asr #16",
            "pkhtb r2, r5, r4, asr #16",
            "pkhtb r3, r7, r3, asr #16",
            "add r4, r9, r9, lsl #1",
            "ldr r5, [sp, #8]",
            "str r1, [r10, r9]",
            "str r2, [r10, r9, lsl #1]",
            "str r3, [r10, r4]",
            "str r0, [r10], #4",
            ".if {measure}",
            each!(gather "r0" "r1" "r2" "r3"),
            ".endif",
            "cmp r11, r5",
            "bne 2b",
            "ldr r5, [sp, #12]",
            "add r10, r10, r4",
            "cmp r10, r5",
            "bne 3b",
            "pop {{r0-r3, r6, r7, r9, r11}}",
            bits = const TWIDDLE_BITS,
            margin = const MARGIN,
            measure = const !LAST as u32,
            shift = const SHIFT,
            in("r0") distance(b, a),
            in("r1") pass.factors.as_ptr(),
            in("r2") pass.factors.as_ptr().add(3 * span),
            in("r3") output.start.add(size),
            inout("r4") distance(0, span) => _,
            out("r5") _,
            inout("r8") if LAST { MARGIN } else { 0 } => bits,
            inout("r10") output.start => _,
            inout("r12") pass.input.as_ptr().add(b).wrapping_sub(1) => _,
            in("lr") distance(b, c),
        );
    }
    bits - MARGIN
}

/// # Safety
/// The pass is aligned and checked, and `half` is half of its length.
unsafe fn radix2<const SHIFT: u32>(pass: Pass<'_>, half: usize) {
    // SAFETY: each half of the input and of the output is passed over once, and so are the factors.
    unsafe {
        asm!(
            "2:",
            "ldr r1, [r12, lr]",
            "ldr r2, [r4], #4",
            "ldr r0, [r12], #4",
            "smuadx r3, r1, r2",
            "smusd r2, r1, r2",
            widen!(),
            each!(cross "r0" "r2", "r1" "r3"),
            "pkhtb r2, r3, r2, asr #16",
            "pkhtb r0, r1, r0, asr #16",
            "subs r5, r5, #1",
            "str r2, [r10, lr]",
            "str r0, [r10], #4",
            "bne 2b",
            bits = const TWIDDLE_BITS,
            shift = const SHIFT,
            out("r0") _, out("r1") _, out("r2") _, out("r3") _,
            inout("r4") pass.factors.as_ptr() => _,
            inout("r5") half => _,
            inout("r10") pass.output.as_mut_ptr() => _,
            inout("r12") pass.input.as_ptr() => _,
            in("lr") distance(0, half),
            options(nostack),
        );
    }
}
