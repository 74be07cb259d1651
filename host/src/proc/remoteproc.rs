//! The `remoteproc` back end: a bare-metal image on the SoC's co-processor.
//!
//! The region is the upper part of the core's stock carve-out, mapped through `/dev/mem`. That
//! needs no overlay and no driver, but has no interrupt: both sides poll.

mod board;
mod device_tree;
mod loan;

use std::path::Path;

use sidecore_ipc::Words;
use sidecore_ipc::layout::POOL;
use sidecore_kernels::Isa;

use super::watcher::{Running, launch};
use super::{Link, Started};
use crate::pool::Pool;
use crate::{Error, Image};
pub use board::{Board, Core};
use loan::Loan;

impl Running for Loan {
    const FUTEX: bool = false;

    /// A crash leaves `state` at `running`, so that shows only as a stopped heartbeat.
    fn death(&mut self) -> Option<String> {
        self.state()
            .filter(|state| state != "running")
            .map(|state| format!("has lost its core, which is now {state}"))
    }

    fn halt(&mut self) {
        // The drop tries again, and reports a failure.
        let _ = Loan::halt(self);
    }
}

pub(super) fn start(
    board: &Board,
    image: Option<&Path>,
    isa: Option<Isa>,
) -> Result<Started, Error> {
    let image = image.map_or_else(|| board.usual_image(), Image::open)?;
    let core = board.core_for(&image)?;
    device_tree::check_carve_out(board, &core, &image)?;
    let region = image.label.region;
    let pool = Pool::shared(
        &board.physical_memory()?,
        region.start.into(),
        region.size as usize,
    )?;

    let loan = Loan::take(board, core, &image)?;
    // Only now that the core has stopped is this memory ours.
    (0..POOL)
        .step_by(4)
        .for_each(|offset| pool.region.store(offset, 0));
    let link = Link::new(pool, isa);
    link.pool.region.barrier();
    launch(link, move || loan.start())
}
