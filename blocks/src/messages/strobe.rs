//! Sources of messages and tags at regular intervals.

use std::task::Waker;
use std::time::{Duration, Instant};

use crate::{Block, Context, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

/// Sends one message again and again.
pub struct MessageStrobe {
    /// What it sends.
    pub message: Pmt,
    period: Duration,
    sent: Instant,
    waker: Option<Waker>,
}

/// Sends `message` from its output `strobe` after each `period`. One that comes to its input
/// `set_msg` takes its place.
pub fn message_strobe(message: impl Into<Pmt>, period: Duration) -> Handle<MessageStrobe> {
    Handle::new(MessageStrobe {
        message: message.into(),
        period,
        sent: Instant::now(),
        waker: None,
    })
}

impl MessageStrobe {
    /// The time between two messages.
    pub fn period(&self) -> Duration {
        self.period
    }

    /// Changes that, counting from the latest message.
    pub fn set_period(&mut self, period: Duration) {
        self.period = period;
        self.waker.iter().for_each(Waker::wake_by_ref);
    }
}

impl Block for MessageStrobe {
    fn name(&self) -> &'static str {
        "message_strobe"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Default::default()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        super::ports(&["set_msg"], &["strobe"])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        (self.sent, self.waker) = (Instant::now(), Some(context.waker()));
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        if let Some((_, message)) = io.messages.pop() {
            self.message = message;
        }
        if self.sent.elapsed() >= self.period && !io.stopping {
            self.sent = Instant::now();
            io.publish(0, self.message.clone());
        }
        io.wake_after(self.period.saturating_sub(self.sent.elapsed()));
        Ok(Status::Open)
    }
}

/// Endless zeros, with tags.
pub struct TagsStrobe {
    /// The tags' key.
    pub key: Pmt,
    /// Their value.
    pub value: Pmt,
    item: Item,
    interval: u64,
    /// The offset of the latest tag.
    latest: u64,
}

/// Emits zeros in items of `item_size` bytes, with a tag after every `interval`.
pub fn tags_strobe(
    item_size: usize,
    key: impl Into<Pmt>,
    value: impl Into<Pmt>,
    interval: u64,
) -> Result<Handle<TagsStrobe>> {
    let mut strobe = TagsStrobe {
        key: key.into(),
        value: value.into(),
        item: Item::bytes(item_size).map_err(Error::of("tags_strobe"))?,
        interval: 1,
        latest: 0,
    };
    strobe.set_interval(interval)?;
    Ok(Handle::new(strobe))
}

impl TagsStrobe {
    /// The items from one tag to the next.
    pub fn interval(&self) -> u64 {
        self.interval
    }

    /// Changes that, counting from the latest tag.
    pub fn set_interval(&mut self, interval: u64) -> Result<()> {
        if interval == 0 {
            return Err(Error::Invalid(
                "tags_strobe: nsamps is 0, and must be at least 1".into(),
            ));
        }
        self.interval = interval;
        Ok(())
    }
}

impl Block for TagsStrobe {
    fn name(&self) -> &'static str {
        "tags_strobe"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.latest = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let output = &mut io.outputs[0];
        let (start, bytes) = (output.position(), output.slice::<u8>().len());
        output.slice::<u8>().fill(0);
        output.produce::<u8>(bytes);
        loop {
            let due = self.latest.saturating_add(self.interval);
            let offset = due.max(start);
            if offset >= output.position() {
                return Ok(Status::Open);
            }
            output.add_tag(Tag::new(offset, self.key.clone(), self.value.clone()));
            self.latest = offset;
        }
    }
}
