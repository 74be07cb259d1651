//! The firmware: one main loop, and one small module per board.

mod linux;

use sidecore_engine::{Fault, Server, report_fault};
use sidecore_ipc::bell::Bell;
use sidecore_ipc::layout::HEARTBEAT;
use sidecore_ipc::{Region, Words};

/// What the main loop needs from the hardware.
trait Board {
    /// How many channels there is memory for.
    const CHANNELS: u32;

    fn region(&self) -> &Region;

    /// Wakes the host, which is asleep on its bell.
    fn wake_host(&self);

    /// Rests until the firmware's bell differs from `seen`, or for at most 250 ms.
    fn idle(&self, seen: u32);
}

fn main() -> std::process::ExitCode {
    linux::main()
}

/// Serves the host until something is wrong, and tells the host what.
fn run(board: &impl Board) {
    let Err(fault) = serve(board);
    report_fault(board.region(), fault);
    ring_host(board);
}

fn serve<B: Board>(board: &B) -> Result<core::convert::Infallible, Fault> {
    let region = board.region();
    let mut server = Server::start(region, sidecore_atoms::CATALOGUE, B::CHANNELS)?;
    ring_host(board);
    let mut heartbeat = 0_u32;
    loop {
        heartbeat = heartbeat.wrapping_add(1);
        region.store(HEARTBEAT, heartbeat);
        let seen = Bell::FIRMWARE.count(region);
        if server.poll(region)? {
            ring_host(board);
        } else {
            board.idle(seen);
        }
    }
}

fn ring_host(board: &impl Board) {
    if Bell::HOST.ring(board.region()) {
        board.wake_host();
    }
}
