//! The same bits, in groups of another size.

use bytemuck::Pod;

use crate::math::Integer;
use crate::math::number::named;
use crate::math::signature::Signature;
use crate::step::{LONGEST_STEP, whole};
use crate::{Block, Context, Error, Handle, Io, Item, Result, Status, Tag};

/// Which of an item's bits comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endianness {
    /// The highest.
    MsbFirst,
    /// The lowest.
    LsbFirst,
}

use Endianness::MsbFirst;

/// The low bits of an item that count, from 1 to 32, and their order.
#[derive(Clone, Copy)]
struct Field(usize, Endianness);

impl Field {
    /// The field of `word` with its first bit highest, or the other way about.
    #[inline(always)]
    fn ordered(self, word: u32) -> u32 {
        match self.1 {
            MsbFirst => word & (u32::MAX >> (32 - self.0)),
            Endianness::LsbFirst => word.reverse_bits() >> (32 - self.0),
        }
    }
}

/// Packets, whose lengths are in tags.
struct Packets {
    key: String,
    /// Whether bits that do not fill a packet's last item are dropped, or else padded with zeros.
    drops: bool,
    /// The items of this packet that are still to be taken.
    left: usize,
}

/// Takes some bits from each item, and puts another number of them in each.
pub struct Repack {
    signature: Signature,
    from: Field,
    to: Field,
    /// Whether a tag goes to the item that holds its first bit, or else to the nearest.
    tags_stay: bool,
    packets: Option<Packets>,
    /// The lowest `held` of `bits` are yet to be emitted, the highest of them first.
    bits: u64,
    held: usize,
}

/// Packs the lowest bits of `k` bytes into one, the first highest.
pub fn pack_k_bits_bb(k: usize) -> Result<Handle<Repack>> {
    let signature = Signature::new::<u8, u8>("pack_k_bits_bb");
    let to = Field(signature.within("k", k, 1..=32)?, MsbFirst);
    let mut block = Repack::new(signature, Field(1, MsbFirst), to);
    block.tags_stay = true;
    Ok(Handle::new(block))
}

/// Gives each byte's `k` lowest bits a byte of their own, the highest first.
pub fn unpack_k_bits_bb(k: usize) -> Result<Handle<Repack>> {
    let signature = Signature::new::<u8, u8>("unpack_k_bits_bb");
    let from = Field(signature.within("k", k, 1..=32)?, MsbFirst);
    Ok(Handle::new(Repack::new(
        signature,
        from,
        Field(1, MsbFirst),
    )))
}

/// Cuts whole items, read in the order `endianness`, into chunks whose first bit is highest.
pub fn packed_to_unpacked<T: Integer>(
    bits_per_chunk: usize,
    endianness: Endianness,
) -> Result<Handle<Repack>> {
    let signature = Signature::new::<T, T>(named!("packed_to_unpacked_", T));
    let (packed, chunk) = fields(signature, bits_per_chunk, endianness)?;
    Ok(Handle::new(Repack::new(signature, packed, chunk)))
}

/// Undoes [`packed_to_unpacked`].
pub fn unpacked_to_packed<T: Integer>(
    bits_per_chunk: usize,
    endianness: Endianness,
) -> Result<Handle<Repack>> {
    let signature = Signature::new::<T, T>(named!("unpacked_to_packed_", T));
    let (packed, chunk) = fields(signature, bits_per_chunk, endianness)?;
    Ok(Handle::new(Repack::new(signature, chunk, packed)))
}

fn fields(signature: Signature, chunk: usize, order: Endianness) -> Result<(Field, Field)> {
    let all = 8 * signature.input.size();
    let chunk = signature.within("bits_per_chunk", chunk, 1..=all)?;
    Ok((Field(all, order), Field(chunk, MsbFirst)))
}

/// From `k` bits in each byte to `l`.
///
/// Unless `length_key` is empty, tags with that key give the lengths of packets. Bits that do not
/// fill a packet's last byte are then padded with zeros, or dropped if `align_output`.
pub fn repack_bits_bb(
    k: usize,
    l: usize,
    length_key: &str,
    align_output: bool,
    endianness: Endianness,
) -> Result<Handle<Repack>> {
    let field = Field(8, endianness);
    let mut block = Repack::new(Signature::new::<u8, u8>("repack_bits_bb"), field, field);
    block.set_k_and_l(k, l)?;
    block.packets = (!length_key.is_empty()).then(|| Packets {
        key: length_key.into(),
        drops: align_output,
        left: 0,
    });
    Ok(Handle::new(block))
}

impl Repack {
    fn new(signature: Signature, from: Field, to: Field) -> Self {
        Self {
            signature,
            from,
            to,
            tags_stay: false,
            packets: None,
            bits: 0,
            held: 0,
        }
    }

    /// Changes the bits in an input item, and in an output item. No bit is lost.
    pub fn set_k_and_l(&mut self, k: usize, l: usize) -> Result<()> {
        let (signature, all) = (self.signature, 8 * self.signature.input.size());
        (self.from.0, self.to.0) = (
            signature.within("k", k, 1..=all)?,
            signature.within("l", l, 1..=all)?,
        );
        Ok(())
    }

    /// Repacks up to `most` items, with their tags, and gives how many it took.
    fn repack(&mut self, io: &mut Io<'_>, most: usize) -> usize {
        let (first, next) = (io.inputs[0].position(), io.outputs[0].position());
        let (held, earlier) = (self.held as u64, io.inputs[0].consumed_tags().len());
        let taken = match self.signature.input.size() {
            1 => self.shift(io, most, |word| word as u8),
            2 => self.shift(io, most, |word| word as u16),
            _ => self.shift(io, most, |word| word),
        };
        let key = self.packets.as_ref().map(|packets| &*packets.key);
        let tags = io.inputs[0].consumed_tags()[earlier..].iter();
        for tag in tags.filter(|tag| key.is_none() || tag.key.text() != key) {
            let bit = (tag.offset - first) * self.from.0 as u64 + held;
            let item = match self.tags_stay {
                true => bit / self.to.0 as u64,
                false => Tag::rescale(bit, 1, self.to.0),
            };
            io.outputs[0].add_tag(tag.at(next + item));
        }
        taken
    }

    fn shift<W: Pod + Into<u32>>(
        &mut self,
        io: &mut Io<'_>,
        most: usize,
        cut: impl Fn(u32) -> W,
    ) -> usize {
        let (input, room) = (io.inputs[0].slice::<W>(), io.outputs[0].slice::<W>());
        let (from, to, mut bits, mut held) = (self.from, self.to, self.bits, self.held);
        let (most, mut taken, mut emitted) = (most.min(input.len()), 0, 0);
        loop {
            if held >= to.0 && emitted < room.len() {
                held -= to.0;
                room[emitted] = cut(to.ordered((bits >> held) as u32));
                emitted += 1;
            } else if held < to.0 && taken < most {
                // Fewer than 32 are held, and at most 32 join them.
                bits = bits << from.0 | u64::from(from.ordered(input[taken].into()));
                (held, taken) = (held + from.0, taken + 1);
            } else {
                break;
            }
        }
        (self.bits, self.held) = (bits, held);
        io.inputs[0].consume::<W>(taken);
        io.outputs[0].produce::<W>(emitted);
        taken
    }

    /// Goes on with a packet, or ends it, or starts the next. False if it has to wait.
    fn advance(&mut self, io: &mut Io<'_>) -> Result<bool> {
        let most = self
            .packets
            .as_ref()
            .map_or(usize::MAX, |packet| packet.left);
        let taken = self.repack(io, most);
        let Some(packet) = &mut self.packets else {
            return Ok(false);
        };
        packet.left -= taken;
        if packet.left > 0 || self.held >= self.to.0 {
            return Ok(false);
        }
        if self.held > 0 && !packet.drops {
            (self.bits, self.held) = (self.bits << (self.to.0 - self.held), self.to.0);
            return Ok(true);
        }
        self.held = 0;
        let (input, key) = (&io.inputs[0], &*packet.key);
        let (first, waiting) = (input.position(), input.slice::<u8>().len());
        if waiting == 0 {
            return Ok(false);
        }
        let mut here = input.tags().iter().take_while(|tag| tag.offset == first);
        let tag = here.find(|tag| tag.key.text() == Some(key));
        let length = tag.and_then(|tag| whole(&tag.value).ok());
        let Some(length) = length.filter(|length| *length > 0) else {
            return Err(Error::Run(format!(
                "item {first} starts a packet, but has no tag {key:?} with a length above 0"
            )));
        };
        if waiting < length.min(LONGEST_STEP) {
            return Ok(false);
        }
        let padding = if packet.drops { 0 } else { self.to.0 - 1 };
        let items = length.saturating_mul(self.from.0).saturating_add(padding) / self.to.0;
        if items > 0 {
            let next = io.outputs[0].position();
            io.outputs[0].add_tag(Tag::new(next, key, items as i64));
        }
        packet.left = length;
        Ok(true)
    }
}

impl Block for Repack {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.held = 0;
        self.packets.iter_mut().for_each(|packet| packet.left = 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        while self.advance(io)? {}
        // With room in `bits`, it has stopped only for want of input.
        Ok(Status::done_if(
            io.inputs[0].is_last() && self.held < self.to.0,
        ))
    }
}
