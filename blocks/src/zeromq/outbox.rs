//! What every sink does: wait for its turn, send, and see the last message off.

use std::thread;
use std::time::{Duration, Instant};

use super::endpoint::Endpoint;
use super::libzmq::Kind;
use super::{Options, Pattern};
use crate::Result;
use crate::network::{Ledger, Patience};

/// How long the end of a run waits for a peer that takes nothing.
pub(super) const DRAIN: Duration = Duration::from_secs(5);

pub(super) struct Outbox {
    pub(super) endpoint: Endpoint,
    /// The most items that the unanswered request allows.
    asked: Option<usize>,
    /// While draining: the frames that were queued at the last look, and since when.
    draining: Option<(usize, Instant)>,
    pub(super) patience: Patience,
    pub(super) ledger: Ledger,
}

impl Outbox {
    pub(super) fn new(pattern: Pattern, address: &str, options: &Options) -> Result<Self> {
        let kind = match pattern {
            Pattern::PubSub => Kind::Pub,
            Pattern::PushPull => Kind::Push,
            Pattern::ReqRep => Kind::Rep,
        };
        Ok(Self {
            endpoint: Endpoint::new(kind, address, options)?,
            asked: None,
            draining: None,
            patience: Patience::default(),
            ledger: Ledger::default(),
        })
    }

    pub(super) fn start(&mut self) -> Result<()> {
        if self.endpoint.start()? {
            self.asked = None;
        }
        (self.draining, self.patience, self.ledger) = Default::default();
        Ok(())
    }

    /// Says whether a message went within the timeout. `make` gives it, from the most items that it
    /// may hold, unless that of an earlier call is still waiting.
    pub(super) fn send(&mut self, make: impl FnOnce(usize) -> Result<Vec<u8>>) -> Result<bool> {
        if self.endpoint.is_flushed() {
            let Some(most) = self.allowance()? else {
                return Ok(false);
            };
            self.endpoint.post(make(most)?)?;
        }
        let sent = self.endpoint.flush()?;
        self.asked.take_if(|_| sent);
        Ok(sent)
    }

    /// A request is a native `u32`. Anything shorter asks for all there is.
    fn allowance(&mut self) -> Result<Option<usize>> {
        if self.endpoint.kind != Kind::Rep {
            return Ok(Some(usize::MAX));
        }
        while self.asked.is_none()
            && let Some(mut frame) = self.endpoint.socket.receive(true)?
        {
            let most = frame.bytes().first_chunk().copied().map(u32::from_ne_bytes);
            self.asked = (!frame.has_more()).then_some(most.unwrap_or(u32::MAX) as usize);
        }
        Ok(self.asked)
    }

    /// Waits a moment for libzmq to write out what it has taken. Says whether to wait no longer.
    pub(super) fn drain(&mut self, stopping: bool) -> bool {
        let queued = self.endpoint.socket.queued();
        self.draining.take_if(|(before, _)| queued < *before);
        let (_, since) = self.draining.get_or_insert((queued, Instant::now()));
        let over = queued == 0 || since.elapsed() > DRAIN || self.patience.has_run_out(stopping);
        if !over {
            thread::sleep(Duration::from_millis(1));
        }
        over
    }

    /// The warning at the end of a run.
    pub(super) fn finish(&mut self) -> Option<String> {
        self.endpoint.withdraw();
        let stuck = self.draining.is_some() && self.endpoint.socket.queued() > 0;
        let stuck = stuck.then(|| {
            "a peer has yet to take the last messages, which wait for as long as the block exists"
                .to_owned()
        });
        [self.ledger.summary(false), stuck]
            .into_iter()
            .flatten()
            .reduce(|a, b| format!("{a}; {b}"))
    }
}
