//! The order of frames in an exchange: RTS, CTS, data and ACK, with their timers and retries.

use core::ops::Range;

use sidecore_ipc::atoms::wifi::mac::{FULL_DUPLEX, Note, Outcome, Permit, Purpose, Situation};
use sidecore_kernels::wifi::header::{Address, Block, RTS_LENGTH, control_rate};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::burst::Plan;
use super::peers::Peer;
use super::{PERMITS, RECORDS, Station, airtime, later};

/// The standard's allowance for a receiver to notice a frame: 25 µs at 20 MHz.
const NOTICE: u32 = 500;

/// How far the batch has come.
const IDLE: u8 = 0;
const AWAITS_CTS: u8 = 1;
/// Or a Block Ack.
const AWAITS_ACK: u8 = 2;
/// It needs no ACK, and is done when it is off the air.
const AWAITS_END: u8 = 3;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Exchange {
    /// The end of the frame whose reply is awaited.
    since: u64,
    /// What follows a SIFS after a frame. Its start is 0 if nothing does.
    next: Plan,
    stage: u8,
    failures: u8,
    has_ended: u8,
    unused: [u8; 5],
}

impl Station<'_, '_> {
    fn is_engaged(&self) -> bool {
        let memory = &self.memory;
        memory.exchange.stage != IDLE
            || memory.exchange.next.start != 0
            || memory.burst.is_running()
            || memory.now < memory.medium.own().end
    }

    /// Tells the access rule how things stand.
    pub(super) fn consult(&mut self) {
        if self.memory.exchange.stage == IDLE {
            self.gather();
        }
        let situation = Situation {
            window: self.earliest().into(),
            idle_from: self.memory.medium.idle_from().into(),
            airtime: self.memory.batch.airtime.into(),
            is_engaged: self.is_engaged().into(),
            after_error: self.memory.medium.after_error as u8,
            has_ended: core::mem::take(&mut self.memory.exchange.has_ended),
            failures: self.memory.exchange.failures,
        };
        self.stops.send(RECORDS, &[situation.as_bytes()]);
    }

    /// Starts an attempt, if the rule's latest answer says so.
    pub(super) fn read_permit(&mut self) {
        let permits = self.stops.arrived(PERMITS).as_chunks().0;
        let permit = permits
            .last()
            .map_or(0, |last| Permit::from_bytes(*last).get());
        self.stops.take(PERMITS, size_of_val(permits));
        let batch = self.memory.batch;
        if permit == 0 || batch.airtime == 0 || self.is_engaged() {
            return;
        }
        let start = later(
            self.earliest(),
            u32::from(permit).min(self.settings.tick) - 1,
        );
        let (rate, receiver) = (control_rate(batch.rate), batch.receiver);
        let block = self.block(receiver, (batch.first, 0));
        let control = |purpose, duration| {
            Plan::control((purpose, rate), start, duration, receiver.address, &block)
        };
        let plan = match batch.wants_cts {
            _ if batch.is_request() => control(Purpose::BlockAckRequest, batch.duration),
            0 => Plan::data(start),
            _ => {
                let rest = batch.airtime.saturating_sub(airtime(rate, RTS_LENGTH));
                control(Purpose::Rts, self.duration(rest))
            }
        };
        self.launch(plan);
    }

    /// The fields of a control frame for `peer`.
    fn block(&self, peer: Peer, (first, bitmap): (u16, u64)) -> Block {
        Block {
            transmitter: self.settings.address,
            class: peer.class,
            first,
            bitmap,
        }
    }

    /// In full duplex: a frame from `sender` is arriving, so one for it goes at the same time.
    pub(super) fn join(&mut self, sender: Address) {
        let (start, medium) = (self.earliest(), &self.memory.medium);
        let is_free = !self.is_engaged() && medium.nav <= start && start < medium.frame_end;
        if !is_free {
            return;
        }
        self.gather();
        let batch = &self.memory.batch;
        if batch.members != 0 && batch.receiver.address == sender {
            self.launch(Plan::data(start));
        }
    }

    /// In full duplex: the reply to the station's frame comes only after `other`, if they overlap.
    pub(super) fn wait_out(&mut self, other: Range<u64>) {
        let exchange = &mut self.memory.exchange;
        if exchange.stage == AWAITS_ACK && other.start < exchange.since {
            exchange.since = exchange.since.max(other.end);
        }
    }

    fn launch(&mut self, plan: Plan) {
        self.begin(plan);
        let wants_ack = self.memory.batch.wants_ack != 0;
        let (exchange, medium) = (&mut self.memory.exchange, &self.memory.medium);
        exchange.stage = match plan.purpose() {
            Purpose::Rts => AWAITS_CTS,
            Purpose::Data | Purpose::BlockAckRequest if wants_ack => AWAITS_ACK,
            Purpose::Data => AWAITS_END,
            _ => return,
        };
        exchange.since = medium.own().end;
        let frame_end = medium.frame_end;
        if let Some(start) = (self.memory.reception.began()).filter(|_| self.has(FULL_DUPLEX)) {
            self.wait_out(start..frame_end);
        }
    }

    /// Answers the frame that is arriving, which `sender` has given this `duration`. Only a Block
    /// Ack has a `score`: its first sequence number, and its bitmap.
    pub(super) fn answer(
        &mut self,
        purpose: Purpose,
        sender: Peer,
        duration: u16,
        score: (u16, u64),
    ) {
        let (rate, end) = (self.memory.reception.rate, self.memory.medium.frame_end);
        let left = duration.saturating_sub(self.duration(self.control_time(purpose, rate)));
        let (block, mut sender) = (self.block(sender, score), sender.address);
        sender[0] &= !1;
        let end = match self.has(FULL_DUPLEX) {
            true => end.max(self.memory.medium.own().end),
            false => end,
        };
        let start = later(end, self.settings.sifs);
        let plan = Plan::control((purpose, control_rate(rate)), start, left, sender, &block);
        self.follow(plan);
    }

    /// An ACK or a CTS for this station has come, and ended at `end`.
    pub(super) fn on_reply(&mut self, purpose: Purpose, end: u64) {
        match (self.memory.exchange.stage, purpose) {
            _ if end <= self.memory.exchange.since => {}
            (AWAITS_ACK, Purpose::Ack) if self.memory.batch.reply() == purpose => {
                self.finish(|_| Some(Outcome::Acknowledged));
            }
            (AWAITS_CTS, Purpose::Cts) => self.follow(Plan::data(later(end, self.settings.sifs))),
            _ => {}
        }
    }

    /// The same of a Block Ack.
    pub(super) fn on_block_ack(&mut self, block: &Block, end: u64) {
        let (exchange, batch) = (&self.memory.exchange, &self.memory.batch);
        if (exchange.stage, batch.reply()) == (AWAITS_ACK, Purpose::BlockAck)
            && end > exchange.since
            && batch.receiver == Peer::new(block.transmitter, block.class)
        {
            self.finish(|sequence| block.has(sequence).then_some(Outcome::Acknowledged));
        }
    }

    /// Sends a reply, if it can still be in time. Its first samples go ahead of all other work.
    fn follow(&mut self, plan: Plan) {
        let is_busy = plan.start < self.memory.medium.own().end;
        if is_busy || plan.start < self.earliest() || self.memory.exchange.next.start != 0 {
            return self.note(Note::LateReply);
        }
        self.memory.exchange.next = plan;
        if self.launch_next() {
            self.hand_out();
        }
    }

    /// Starts what is to follow, once its time is near and the transmitter is free.
    pub(super) fn launch_next(&mut self) -> bool {
        let plan = self.memory.exchange.next;
        let near = later(self.memory.now, self.settings.sifs + self.settings.tick);
        let is_due = plan.start != 0 && plan.start <= near && !self.memory.burst.is_running();
        if is_due {
            self.memory.exchange.next.start = 0;
            match plan.start < self.earliest() {
                true => self.note(Note::LateReply),
                false => self.launch(plan),
            }
        }
        is_due
    }

    pub(super) fn run_timers(&mut self) {
        let (exchange, now) = (&self.memory.exchange, self.memory.now);
        let deadline = later(
            exchange.since,
            self.settings.sifs + self.settings.slot + NOTICE,
        );
        // A frame that began in time may yet turn out to be the reply.
        let is_arriving = (self.memory.reception.began())
            .is_some_and(|start| (exchange.since..deadline).contains(&start))
            && now < later(self.memory.medium.frame_end, NOTICE);
        let missing = match exchange.stage {
            AWAITS_END if now >= exchange.since => return self.finish(|_| Some(Outcome::Sent)),
            _ if now < deadline || is_arriving => return,
            AWAITS_CTS => Note::NoCts,
            AWAITS_ACK => Note::NoAck,
            _ => return,
        };
        self.note(missing);
        let failures = self.memory.exchange.failures.saturating_add(1);
        let is_over = match self.memory.batch.is_request() {
            true if u32::from(failures) < self.settings.attempts => false,
            is_request => self.settle(|_| None) || is_request,
        };
        self.rest(u8::from(!is_over) * failures);
    }

    /// The attempt has had its answer, or needs none.
    fn finish(&mut self, fate: impl Fn(u16) -> Option<Outcome>) {
        self.settle(fate);
        self.rest(0);
    }

    fn rest(&mut self, failures: u8) {
        let exchange = &mut self.memory.exchange;
        (exchange.stage, exchange.has_ended, exchange.failures) = (IDLE, 1, failures);
    }
}
