//! Blocks that print and keep messages and tags.

use std::io::Write;

use crate::{Block, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

/// The most inputs of a `tag_debug`.
const INPUTS: usize = 64;

/// A closed standard output is no reason to end a run.
fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// Prints or keeps messages.
pub struct MessageDebug {
    /// Whether it prints the contents of a PDU too.
    pub prints_vectors: bool,
    stored: Vec<Pmt>,
}

/// Prints what comes to its inputs `print` and `print_pdu`, and keeps what comes to `store`.
pub fn message_debug(prints_vectors: bool) -> Handle<MessageDebug> {
    Handle::new(MessageDebug {
        prints_vectors,
        stored: Vec::new(),
    })
}

impl MessageDebug {
    /// What has come to `store`, in order.
    pub fn messages(&self) -> &[Pmt] {
        &self.stored
    }

    fn describe(&self, message: &Pmt) -> String {
        let Some((metadata, numbers)) = message.pdu() else {
            return format!("******* MESSAGE DEBUG PRINT ********\n{message}");
        };
        let (bytes, length) = (numbers.bytes(), numbers.bytes().len());
        let mut text = format!(
            "***** VERBOSE PDU DEBUG PRINT ******\n{metadata}\npdu length = {length:10} bytes"
        );
        if self.prints_vectors {
            text += "\npdu vector contents = ";
            for (line, bytes) in bytes.chunks(16).enumerate() {
                text += &format!("\n{:04x}: ", 16 * line);
                text.extend(bytes.iter().map(|byte| format!("{byte:02x} ")));
            }
        }
        text
    }
}

impl Block for MessageDebug {
    fn name(&self) -> &'static str {
        "message_debug"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Default::default()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        super::ports(&["store", "print", "print_pdu"], &[])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        for (port, message) in io.messages.drain(..) {
            match port {
                0 => self.stored.push(message),
                _ => print(&format!("{}\n{}", self.describe(&message), "*".repeat(36))),
            }
        }
        Ok(Status::Open)
    }

    fn may_wait(&self) -> bool {
        true
    }
}

/// Prints and keeps the tags of its inputs.
pub struct TagDebug {
    /// The only key that it heeds, unless this is empty.
    pub key_filter: String,
    /// Whether it prints.
    pub displays: bool,
    /// Whether it keeps every tag, and not only those of the latest items.
    pub saves_all: bool,
    item: Item,
    title: String,
    tags: Vec<Tag>,
}

/// Discards streams of items of `item_size` bytes, and prints their tags under `title`.
pub fn tag_debug(item_size: usize, title: &str, key_filter: &str) -> Result<Handle<TagDebug>> {
    Ok(Handle::new(TagDebug {
        key_filter: key_filter.into(),
        displays: true,
        saves_all: false,
        item: Item::bytes(item_size).map_err(Error::of("tag_debug"))?,
        title: title.into(),
        tags: Vec::new(),
    }))
}

impl TagDebug {
    /// The tags that it has kept.
    pub fn tags(&self) -> &[Tag] {
        &self.tags
    }
}

impl Block for TagDebug {
    fn name(&self) -> &'static str {
        "tag_debug"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item; INPUTS - 1], vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let lengths = io.inputs.iter().map(|input| input.slice::<u8>().len());
        let bytes = lengths.min().unwrap_or(0);
        if bytes > 0 && !self.saves_all {
            self.tags.clear();
        }
        let (known, mut text) = (self.tags.len(), String::new());
        for (port, input) in io.inputs.iter_mut().enumerate() {
            input.consume::<u8>(bytes);
            let first = self.tags.len();
            let filter = self.key_filter.as_str();
            let heeded = |tag: &&Tag| filter.is_empty() || tag.key.text() == Some(filter);
            (self.tags).extend(input.consumed_tags().iter().filter(heeded).cloned());
            if self.displays {
                text += &format!("Input Stream: {port:02}\n");
                text.extend(self.tags[first..].iter().map(|tag| {
                    let (offset, source) = (tag.offset, tag.source.text().unwrap_or("n/a"));
                    let (key, value) = (&tag.key, &tag.value);
                    format!(
                        "  Offset: {offset}  Source: {source}     Key: {key}   Value: {value}\n"
                    )
                }));
            }
        }
        if self.displays && self.tags.len() > known {
            let (rule, title) = ("-".repeat(70), &self.title);
            print(&format!("\n{rule}\nTag Debug: {title}\n{text}{rule}"));
        }
        Ok(Status::done_if(
            io.inputs.iter().any(|input| input.is_spent()),
        ))
    }

    fn may_wait(&self) -> bool {
        true
    }
}
