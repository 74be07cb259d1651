//! The `cpu` back end: the firmware's own engine, run by whichever thread sends it work.

use std::sync::Arc;

use parking_lot::Mutex;
use sidecore_engine::{Activity, Catalogue, Clock, Hardware, Server, report_fault};
use sidecore_ipc::layout::MAX_CHANNELS;
use sidecore_kernels::Isa;

use super::{Firmware, Link, REGION_SIZE, Started};
use crate::Error;
use crate::pool::Pool;

struct Cpu {
    link: Arc<Link>,
    server: Mutex<Server>,
}

/// The calling thread's core.
struct Host;

impl Hardware for Host {
    fn clock(&self) -> Option<Clock> {
        Some(sidecore_engine::nanoseconds!())
    }
}

pub(super) fn start(catalogue: Catalogue, isa: Option<Isa>) -> Result<Started, Error> {
    let link = Link::new(Pool::private(REGION_SIZE)?, isa);
    let server = Server::start(&link.pool.region, catalogue, MAX_CHANNELS);
    let server = Mutex::new(server.map_err(|fault| link.fail(format!("gave up: {fault}")))?);
    Ok((link.clone(), Box::new(Cpu { link, server })))
}

impl Firmware for Cpu {
    fn notify(&self) {
        let (region, mut server) = (&self.link.pool.region, self.server.lock());
        loop {
            match server.poll(region, &Host) {
                Ok(Activity::Idle) => break,
                Ok(_) => {}
                Err(fault) => break report_fault(region, fault),
            }
        }
        self.link.announce();
    }

    /// Nothing overlaps here, so what counts is staying in the cache.
    fn buffering(&self) -> (usize, usize) {
        (1, 48 << 10)
    }
}
