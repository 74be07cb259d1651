//! The kernel's mailbox: its ping, and the handshake without which it cannot stop the core.

use super::{BOARD, read, resources, settle, write};

const INCOMING: u32 = 1;
const OUTGOING: u32 = 0;

const MESSAGE: u32 = BOARD.mailbox + 0x40;
const FULL: u32 = BOARD.mailbox + 0x80;
const COUNT: u32 = BOARD.mailbox + 0xc0;

const PING: u32 = 0xffff_ff03;
const PONG: u32 = 0xffff_ff04;
const SHUT_DOWN: u32 = 0xffff_ff14;
const SHUTTING_DOWN: u32 = 0xffff_ff15;

/// Messages that a FIFO holds.
const DEPTH: u32 = 4;

/// Empties the FIFO at start. A request to shut down that lies there was for an earlier image.
pub fn drain() {
    for _ in 0..read(COUNT + 4 * INCOMING).min(DEPTH) {
        if read(MESSAGE + 4 * INCOMING) == PING && has_room() {
            send(PONG);
        }
    }
}

/// Takes one message, if there is one.
pub fn serve() {
    if read(COUNT + 4 * INCOMING) == 0 {
        return;
    }
    match read(MESSAGE + 4 * INCOMING) {
        PING if has_room() => send(PONG),
        SHUT_DOWN => {
            resources::trace("shutting down");
            while !has_room() {}
            send(SHUTTING_DOWN);
            loop {
                // SAFETY: it only rests. The kernel wants to find the core here within 1 ms.
                unsafe { core::arch::asm!("wfi", options(nomem, nostack)) };
            }
        }
        _ => {}
    }
}

pub fn serve_for_ever() -> ! {
    loop {
        serve();
    }
}

fn has_room() -> bool {
    read(FULL + 4 * OUTGOING) == 0
}

fn send(message: u32) {
    settle();
    write(MESSAGE + 4 * OUTGOING, message);
    settle();
}
