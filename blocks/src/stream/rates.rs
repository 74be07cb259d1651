//! Repeating items, and leaving some out.

use crate::math::signature::Signature;
use crate::step::{message_inputs, obey, whole};
use crate::{Block, Context, Handle, Io, Item, Pmt, Result, Status, Tag};

/// The most in a count of items.
const MOST: usize = 1 << 31;

/// The most bytes that `keep_m_in_n` holds until their group is whole.
const HELD: usize = 1 << 28;

/// Each item several times.
pub struct Repeat {
    signature: Signature,
    times: usize,
    /// The last item taken, and how many of its copies are still to come.
    item: Vec<u8>,
    left: usize,
    /// An input item of this call, and the offset of its first copy.
    origin: (u64, u64),
}

/// Gives each item `times` times. The message input `interpolation` changes that.
pub fn repeat(item_size: usize, times: usize) -> Result<Handle<Repeat>> {
    let mut block = Repeat {
        signature: Signature::bytes("repeat", item_size)?,
        times,
        item: vec![0; item_size],
        left: 0,
        origin: (0, 0),
    };
    block.set_interpolation(times)?;
    Ok(Handle::new(block))
}

impl Repeat {
    /// Changes the copies of each item, from the next.
    pub fn set_interpolation(&mut self, times: usize) -> Result<()> {
        self.times = self.signature.within("repeat", times, 1..=MOST)?;
        Ok(())
    }

    /// The copies of each item.
    pub fn interpolation(&self) -> usize {
        self.times
    }
}

/// Copies one item. A size that the compiler knows needs no call.
#[inline(always)]
pub(super) fn copy_item(to: &mut [u8], from: &[u8]) {
    match from.len() {
        1 => to[0] = from[0],
        4 => to[..4].copy_from_slice(&from[..4]),
        8 => to[..8].copy_from_slice(&from[..8]),
        size => to[..size].copy_from_slice(from),
    }
}

impl Block for Repeat {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(&["interpolation"])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(self.origin.1 + (offset - self.origin.0) * self.times as u64)
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.left = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        obey(io, &mut |_, times: &Pmt| {
            self.set_interpolation(whole(times)?)
        });
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        self.origin = (input.position(), output.position() + self.left as u64);
        let (size, mut emitted) = (self.item.len(), 0);
        for copy in output.slice::<u8>().chunks_exact_mut(size) {
            if self.left == 0 {
                let Some(item) = input.slice().get(..size) else {
                    break;
                };
                copy_item(&mut self.item, item);
                input.consume::<u8>(size);
                self.left = self.times;
            }
            copy_item(copy, &self.item);
            (self.left, emitted) = (self.left - 1, emitted + size);
        }
        output.produce::<u8>(emitted);
        Ok(Status::done_if(input.is_spent() && self.left == 0))
    }
}

/// Some items of each group. A last partial group is dropped.
pub struct Keep {
    signature: Signature,
    m: usize,
    n: usize,
    /// `None` to keep the last item, which then gets all of its group's tags.
    offset: Option<usize>,
    /// The items taken of this group, and the bytes kept of them.
    taken: usize,
    kept: Vec<u8>,
    /// The bytes of a whole group's `kept` that have been emitted.
    emitted: usize,
    /// The start of a group of this call, in the input and in the output.
    origin: (u64, u64),
}

/// Keeps the last item of each `n`.
pub fn keep_one_in_n(item_size: usize, n: usize) -> Result<Handle<Keep>> {
    Keep::make("keep_one_in_n", item_size, 1, n, None)
}

/// Keeps `m` items of each `n`, from `offset` on. Those past the group's end are taken from its
/// start instead.
pub fn keep_m_in_n(item_size: usize, m: usize, n: usize, offset: usize) -> Result<Handle<Keep>> {
    Keep::make("keep_m_in_n", item_size, m, n, Some(offset))
}

impl Keep {
    fn make(
        name: &'static str,
        item_size: usize,
        m: usize,
        n: usize,
        offset: Option<usize>,
    ) -> Result<Handle<Self>> {
        let mut block = Self {
            signature: Signature::bytes(name, item_size)?,
            m,
            n,
            offset,
            taken: 0,
            kept: Vec::new(),
            emitted: 0,
            origin: (0, 0),
        };
        block.set(m, n, offset)?;
        Ok(Handle::new(block))
    }

    /// Changes how many it keeps. As with the other setters, a new group starts at the next item.
    pub fn set_m(&mut self, m: usize) -> Result<()> {
        self.set(m, self.n, self.offset)
    }

    /// Changes the items in a group.
    pub fn set_n(&mut self, n: usize) -> Result<()> {
        self.set(self.m, n, self.offset)
    }

    /// Changes the first item that it keeps.
    pub fn set_offset(&mut self, offset: usize) -> Result<()> {
        self.set(self.m, self.n, Some(offset))
    }

    fn set(&mut self, m: usize, n: usize, offset: Option<usize>) -> Result<()> {
        let signature = self.signature;
        signature.within("n", n, 1..=MOST)?;
        signature.within("m", m, 1..=n.min(HELD / signature.input.size()))?;
        signature.within("offset", offset.unwrap_or(0), 0..=n - 1)?;
        if (m, n, offset) != (self.m, self.n, self.offset) {
            if self.taken > 0 {
                self.taken = 0;
                self.kept.clear();
            }
            (self.m, self.n, self.offset) = (m, n, offset);
        }
        Ok(())
    }

    /// Whether a whole group's items wait for room.
    fn is_emitting(&self) -> bool {
        self.taken == 0 && !self.kept.is_empty()
    }
}

impl Block for Keep {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        let since = offset - self.origin.0;
        Some(match self.offset {
            None => self.origin.1 + since / self.n as u64,
            Some(_) => self.origin.1 + Tag::rescale(since, self.m, self.n),
        })
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.taken, self.emitted) = (0, 0);
        self.kept.clear();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (size, n) = (self.signature.input.size(), self.n);
        let due = usize::from(self.is_emitting()) * (self.kept.len() - self.emitted) / size;
        self.origin = (
            input.position() - self.taken as u64,
            output.position() + due as u64,
        );
        let first = self.offset.unwrap_or(n - 1);
        let (wrapped, end) = (
            self.m.saturating_sub(n - first),
            n.min(first.saturating_add(self.m)),
        );
        loop {
            let (waiting, room) = (input.slice::<u8>(), output.slice::<u8>());
            let groups = (waiting.len() / size / n).min(room.len() / size / self.m);
            if self.is_emitting() {
                let bytes = room.len().min(self.kept.len() - self.emitted);
                room[..bytes].copy_from_slice(&self.kept[self.emitted..][..bytes]);
                output.produce::<u8>(bytes);
                self.emitted += bytes;
                if self.emitted < self.kept.len() {
                    return Ok(Status::Open);
                }
                self.emitted = 0;
                self.kept.clear();
            } else if self.taken == 0 && wrapped == 0 && groups > 0 {
                let results = room.chunks_exact_mut(self.m * size);
                for (result, group) in results.zip(waiting.chunks_exact(n * size)) {
                    copy_item(result, &group[first * size..end * size]);
                }
                input.consume::<u8>(groups * n * size);
                output.produce::<u8>(groups * self.m * size);
            } else if waiting.is_empty() {
                return Ok(Status::done_if(input.is_last()));
            } else {
                let items = (waiting.len() / size).min(n - self.taken);
                let byte = |item: usize| item.saturating_sub(self.taken).min(items) * size;
                self.kept.extend_from_slice(&waiting[..byte(wrapped)]);
                self.kept
                    .extend_from_slice(&waiting[byte(first)..byte(end)]);
                input.consume::<u8>(items * size);
                self.taken = (self.taken + items) % n;
            }
        }
    }
}
