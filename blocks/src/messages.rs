//! Blocks that make, show and convert messages and tags.

mod debug;
mod packets;
mod strobe;
mod tags;

pub use debug::{MessageDebug, TagDebug, message_debug, tag_debug};
pub use packets::{
    Number, PduToTaggedStream, TaggedStreamToPdu, pdu_to_tagged_stream, tagged_stream_to_pdu,
};
pub use strobe::{MessageStrobe, TagsStrobe, message_strobe, tags_strobe};
pub use tags::{StreamToTaggedStream, TagGate, stream_to_tagged_stream, tag_gate};

fn ports(inputs: &[&str], outputs: &[&str]) -> (Vec<String>, Vec<String>) {
    let names = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
    (names(inputs), names(outputs))
}
