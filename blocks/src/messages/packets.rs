//! Between PDUs and tagged streams, in which each packet's first item has a tag with its length.

use std::collections::VecDeque;

use num_complex::Complex32;
use sidecore_host::grouped;

use crate::pmt::Uniform;
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Pmt, Result, Sample, Status, Tag};

/// A sample that a PDU can hold.
pub trait Number: Sample {
    /// The uniform vector of `numbers`.
    fn uniform(numbers: Vec<Self>) -> Uniform;
}

macro_rules! number {
    ($($type:ty => $variant:ident),*) => {$(
        impl Number for $type {
            fn uniform(numbers: Vec<Self>) -> Uniform {
                Uniform::$variant(numbers.into())
            }
        }
    )*};
}

number!(u8 => U8, i16 => S16, i32 => S32, f32 => F32, Complex32 => C32);

/// Plays PDUs as a tagged stream.
pub struct PduToTaggedStream {
    item: Item,
    key: Pmt,
    /// Metadata and contents.
    queue: VecDeque<(Pmt, Uniform)>,
    /// The bytes of the first that have gone.
    sent: usize,
    refused: u64,
}

/// Emits the contents of each PDU that comes to its input `pdus`. The first item gets the metadata
/// as tags, and the length under `key`. Other messages are counted, and dropped.
pub fn pdu_to_tagged_stream<T: Number>(key: &str) -> Handle<PduToTaggedStream> {
    Handle::new(PduToTaggedStream {
        item: T::ITEM,
        key: key.into(),
        queue: VecDeque::new(),
        sent: 0,
        refused: 0,
    })
}

impl Block for PduToTaggedStream {
    fn name(&self) -> &'static str {
        "pdu_to_tagged_stream"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        super::ports(&["pdus"], &[])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.queue, self.sent, self.refused) = Default::default();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let size = self.item.size();
        for (_, message) in &io.messages {
            let whole =
                |(_, numbers): &(&Pmt, &Uniform)| numbers.bytes().len().is_multiple_of(size);
            match message.pdu().filter(whole) {
                Some((_, numbers)) if numbers.bytes().is_empty() => {}
                Some((metadata, numbers)) => {
                    self.queue.push_back((metadata.clone(), numbers.clone()));
                }
                None => self.refused += 1,
            }
        }
        while let Some((metadata, numbers)) = self.queue.front() {
            let (output, rest) = (&mut io.outputs[0], &numbers.bytes()[self.sent..]);
            let bytes = rest.len().min(output.slice::<u8>().len());
            if bytes == 0 {
                io.hold_messages();
                return Ok(Status::Open);
            }
            if self.sent == 0 {
                let (offset, length) = (output.position(), (rest.len() / size) as i64);
                for (key, value) in metadata
                    .entries()
                    .iter()
                    .filter(|(key, _)| *key != self.key)
                {
                    output.add_tag(Tag::new(offset, key.clone(), value.clone()));
                }
                output.add_tag(Tag::new(offset, self.key.clone(), length));
            }
            output.slice()[..bytes].copy_from_slice(&rest[..bytes]);
            output.produce::<u8>(bytes);
            self.sent += bytes;
            if bytes == rest.len() {
                self.queue.pop_front();
                self.sent = 0;
            }
        }
        Ok(Status::done_if(io.has_last_messages()))
    }

    fn plays_messages(&self) -> bool {
        true
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let (count, item) = (grouped(self.refused), self.item);
        let warning = format!("{count} messages were not PDUs of whole {item}, and were dropped");
        Ok((self.refused > 0).then_some(warning))
    }
}

/// Collects the packets of a tagged stream as PDUs.
pub struct TaggedStreamToPdu<T> {
    key: Pmt,
    /// The items that the current packet still lacks.
    missing: u64,
    numbers: Vec<T>,
    /// Oldest first.
    metadata: Vec<(Pmt, Pmt)>,
}

/// Sends each packet from its output `pdus`, with its other tags as the metadata. `key` is that of
/// the length tags. A last partial packet is dropped.
pub fn tagged_stream_to_pdu<T: Number>(key: &str) -> Handle<TaggedStreamToPdu<T>> {
    Handle::new(TaggedStreamToPdu {
        key: key.into(),
        missing: 0,
        numbers: Vec::new(),
        metadata: Vec::new(),
    })
}

impl<T> TaggedStreamToPdu<T> {
    fn length_at(&self, offset: u64, tags: &[Tag]) -> Result<u64> {
        let (key, mut here) = (
            &self.key,
            tags.iter().take_while(|tag| tag.offset == offset),
        );
        let why = match here.find(|tag| tag.key == *key).map(|tag| &tag.value) {
            Some(&Pmt::Long(length @ 1..)) => return Ok(length as u64),
            Some(&Pmt::U64(length @ 1..)) => return Ok(length),
            Some(other) => format!("its tag \"{key}\" is {other}, which is no length"),
            None => format!("it has no tag \"{key}\". stream_to_tagged_stream adds those"),
        };
        Err(Error::Run(format!(
            "a packet starts at item {offset}, but {why}."
        )))
    }
}

impl<T: Number> Block for TaggedStreamToPdu<T> {
    fn name(&self) -> &'static str {
        "tagged_stream_to_pdu"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![T::ITEM], vec![])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        super::ports(&[], &["pdus"])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.missing, self.numbers, self.metadata) = Default::default();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        while let samples @ [_, ..] = io.inputs[0].slice::<T>() {
            let input = &mut io.inputs[0];
            if self.missing == 0 {
                self.missing = self.length_at(input.position(), input.tags())?;
            }
            let count = self.missing.min(samples.len() as u64);
            let end = input.position() + count;
            let inside = input.tags().iter().take_while(|tag| tag.offset < end);
            for tag in inside.filter(|tag| tag.key != self.key) {
                self.metadata.retain(|(key, _)| *key != tag.key);
                self.metadata.push((tag.key.clone(), tag.value.clone()));
            }
            (self.numbers.try_reserve(count as usize))
                .map_err(|_| Error::Run("a packet does not fit in memory".into()))?;
            self.numbers.extend_from_slice(&samples[..count as usize]);
            input.consume::<T>(count as usize);
            self.missing -= count;
            if self.missing == 0 {
                let metadata = Pmt::dict(self.metadata.drain(..).rev());
                let numbers = T::uniform(std::mem::take(&mut self.numbers));
                io.publish(0, Pmt::pair(metadata, numbers));
            }
        }
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }
}
