//! What the host sends: samples, and frames for the queue.

use sidecore_ipc::atoms::wifi::mac::{FULL_DUPLEX, HEAR, MAX_FRAME, Note, Order, SEND};
use sidecore_kernels::wifi::header::FCS;
use zerocopy::FromBytes;

use super::{HOST, SAMPLES, Station, later};

const HEAD: usize = size_of::<Order>();

impl Station<'_, '_> {
    /// Carries out the next order. False if it has not all come.
    pub(super) fn obey(&mut self) -> bool {
        let arrived = self.stops.arrived(HOST);
        if self.memory.skipped > 0 {
            let bytes = arrived.len().min(self.memory.skipped as usize);
            self.memory.skipped -= bytes as u32;
            self.stops.take(HOST, bytes);
            return bytes > 0;
        }
        let Ok((order, body)) = Order::read_from_prefix(arrived) else {
            return false;
        };
        let length = usize::from(order.length.get());
        let is_sound = match order.kind {
            HEAR => length == self.sample_size() * self.settings.tick as usize,
            SEND => length <= MAX_FRAME - FCS,
            _ => false,
        };
        if is_sound && body.len() < length {
            return false;
        }
        if is_sound && order.kind == HEAR {
            self.hear(length);
            return true;
        }
        if !is_sound || !self.enqueue(order.rate, HEAD..HEAD + length) {
            self.note(Note::Refused);
        }
        self.memory.skipped = (HEAD + length) as u32;
        true
    }

    /// Starts a tick with the samples in the next order.
    fn hear(&mut self, length: usize) {
        let (now, own) = (self.memory.now, self.memory.medium.own());
        let size = self.sample_size();
        let (is_duplex, echo) = (self.has(FULL_DUPLEX), &mut *self.echo);
        self.stops.pass((HOST, HOST), |order, room| {
            let samples = &order[HEAD..][..length];
            let Some(room) = room.get_mut(..length << u8::from(is_duplex)) else {
                return (HEAD + length, 0);
            };
            if is_duplex {
                let pairs = room.as_chunks_mut().0.as_chunks_mut().0.iter_mut();
                for (index, (pair, heard)) in pairs.zip(samples.as_chunks().0).enumerate() {
                    let place = (now as usize).wrapping_add(index) & (echo.len() - 1);
                    *pair = [*heard, core::mem::take(&mut echo[place]).to_le_bytes()];
                }
            } else {
                // A radio that sends is deaf.
                let place = |time: u64| {
                    size * time.saturating_sub(now).min((length / size) as u64) as usize
                };
                room.copy_from_slice(samples);
                room[place(own.start)..place(own.end.max(own.start))].fill(0);
            }
            (HEAD + length, room.len())
        });
        self.memory.now = later(now, self.settings.tick);
        self.memory.stop = SAMPLES as u32;
        self.memory.burst.allow(self.settings.tick);
    }
}
