//! The silence that brings a transmitter's last frame out whole.

use std::collections::VecDeque;
use std::io::Read;

use crate::{Block, Context, Error, Io, Item, Result, Sample, Status};

/// Passes requests on, and adds one when they end. Their source cannot: a stop ends it at once.
#[derive(Default)]
pub(super) struct Closing {
    ending: Vec<u8>,
    /// What is still owed of that, once a request has passed.
    owed: VecDeque<u8>,
    /// The output's room while it is empty.
    capacity: usize,
}

impl Closing {
    pub(super) fn new(ending: Vec<u8>) -> Self {
        Self {
            ending,
            ..Self::default()
        }
    }
}

impl Block for Closing {
    fn name(&self) -> &'static str {
        "wifi_closing"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![u8::ITEM], vec![u8::ITEM])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.owed, self.capacity) = (VecDeque::new(), 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (mut requests, room) = (input.slice::<u8>(), output.slice::<u8>());
        // A stop waits for all that has been passed on, so none is left to pile up.
        if room.len() < self.capacity {
            return Ok(Status::Open);
        }
        self.capacity = room.len();
        let count = if input.is_spent() {
            self.owed.read(room)
        } else {
            requests.read(room)
        };
        let count = count.map_err(Error::system("pass a request on"))?;
        if !input.is_spent() && count > 0 {
            input.consume::<u8>(count);
            self.owed = self.ending.clone().into();
        }
        output.produce::<u8>(count);
        Ok(Status::done_if(input.is_spent() && self.owed.is_empty()))
    }
}
