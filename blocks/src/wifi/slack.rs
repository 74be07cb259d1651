//! Room for one antenna's stream to run ahead of the other's.

use std::collections::VecDeque;
use std::io::Read;

use crate::{Block, Context, Error, Handle, Io, Item, Result, Status};

/// The most bytes that wait.
const ROOM: usize = 32 << 20;

/// Passes items on, and holds up to 32 MiB of those that have to wait. See [`slack`].
pub struct Slack {
    item: Item,
    waiting: VecDeque<u8>,
}

/// A block for each of two pipes that one program serves in turn. Without those, it would wait for
/// ever at the first pipe once its blocks of samples outgrew a wire.
pub fn slack(item: Item) -> Handle<Slack> {
    let waiting = VecDeque::new();
    Handle::new(Slack { item, waiting })
}

impl Block for Slack {
    fn name(&self) -> &'static str {
        "slack"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.waiting.clear();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (come, free) = (input.slice::<u8>(), ROOM.saturating_sub(self.waiting.len()));
        let taken = come.len().min(free.next_multiple_of(self.item.size()));
        self.waiting.extend(&come[..taken]);
        input.consume::<u8>(taken);
        let room = output.slice::<u8>();
        let count = room.len().min(self.waiting.len());
        (self.waiting.read_exact(&mut room[..count])).map_err(Error::system("pass samples on"))?;
        output.produce::<u8>(count);
        Ok(Status::done_if(input.is_spent() && self.waiting.is_empty()))
    }
}
