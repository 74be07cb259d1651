//! The block that encodes or decodes on the CPU.

use sidecore_host::stages::fec::{Arguments, Design, Encoder};

use super::viterbi::Viterbi;
use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status};

/// The most input items in one call of `work`.
const STRIDE: usize = 1 << 14;

/// What a run remembers.
pub(super) enum Work {
    /// With the bits of a frame that is not yet whole.
    Encode(Box<Encoder>, Vec<u8>),
    Decode(Box<Viterbi>),
}

impl Work {
    pub(super) fn encoding(design: &Design) -> Self {
        Self::Encode(Box::new(Encoder::new(design)), Vec::new())
    }

    pub(super) fn decoding(design: &Design) -> Self {
        Self::Decode(Box::new(Viterbi::new(design)))
    }
}

/// A convolutional encoder, or a Viterbi decoder in floats.
pub struct Coder {
    signature: Signature,
    design: Design,
    fresh: fn(&Design) -> Work,
    work: Work,
    /// Output, of which `ready[given..]` is still to be emitted.
    ready: Vec<u8>,
    given: usize,
}

impl Coder {
    pub(super) fn make(
        signature: Signature,
        arguments: &Arguments,
        puncpat: &str,
        fresh: fn(&Design) -> Work,
    ) -> Result<Handle<Self>> {
        let design = super::design(signature.name, arguments, puncpat)?;
        Ok(Handle::new(Self {
            signature,
            design,
            fresh,
            work: fresh(&design),
            ready: Vec::new(),
            given: 0,
        }))
    }

    /// Replaces `ready` with what `input` completes, and if it is the `last`, with all the rest.
    fn take(&mut self, input: &[u8], last: bool) {
        self.ready.clear();
        self.given = 0;
        match &mut self.work {
            Work::Encode(encoder, waiting) => {
                waiting.extend_from_slice(input);
                let (bits, steps) = self.design.unit();
                let frames = waiting.len() / bits;
                let unpunctured = frames * steps * self.design.code().rate();
                self.ready.resize(unpunctured, 0);
                let sent = encoder.run(&waiting[..frames * bits], &mut self.ready);
                self.ready.truncate(sent);
                waiting.drain(..frames * bits);
            }
            Work::Decode(viterbi) => {
                if self.signature.input == f32::ITEM {
                    let floats: &[f32] = bytemuck::cast_slice(input);
                    viterbi.push(floats.iter().copied(), &mut self.ready);
                } else {
                    let centred = input.iter().map(|byte| f32::from(*byte) - 127.5);
                    viterbi.push(centred, &mut self.ready);
                }
                if last {
                    viterbi.finish(&mut self.ready);
                }
            }
        }
    }
}

impl Block for Coder {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.work, self.given) = ((self.fresh)(&self.design), self.ready.len());
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        // Enough frames for the puncturing to average out.
        let bits = (self.design.unit().0 as u64) << 32;
        let sent = self.design.encoded_length(bits);
        let (bits, sent) = (bits as f64, sent as f64);
        let rate = match self.work {
            Work::Encode(..) => sent / bits,
            Work::Decode(_) => bits / sent,
        };
        Some((offset as f64 * rate).round() as u64)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let taking = self.given == self.ready.len();
        if taking {
            let waiting = input.slice::<u8>();
            let bytes = waiting.len().min(STRIDE * self.signature.input.size());
            input.consume::<u8>(bytes);
            self.take(&waiting[..bytes], input.is_spent());
        }
        let (ready, room) = (&self.ready[self.given..], output.slice::<u8>());
        let count = ready.len().min(room.len());
        room[..count].copy_from_slice(&ready[..count]);
        output.produce::<u8>(count);
        self.given += count;
        // The end may have come while output was waiting: then `take` has yet to see it.
        Ok(Status::done_if(
            taking && input.is_spent() && count == ready.len(),
        ))
    }
}
