//! Streams from memory and into it.

use crate::{Block, Error, Handle, Io, Item, Result, Sample, Status, Tag};

/// Plays samples from memory.
pub struct VectorSource<T> {
    item: Item,
    data: Vec<T>,
    position: usize,
    repeat: bool,
    /// By their offset in `data`.
    tags: Vec<Tag>,
}

/// Emits `data`, once or for ever, in items of `vlen` samples.
pub fn vector_source<T: Sample>(
    data: Vec<T>,
    repeat: bool,
    vlen: usize,
) -> Result<Handle<VectorSource<T>>> {
    let item = T::ITEM.vector(vlen).map_err(Error::of("vector_source"))?;
    let mut source = VectorSource {
        item,
        data: Vec::new(),
        position: 0,
        repeat,
        tags: Vec::new(),
    };
    source.set_data(data)?;
    Ok(Handle::new(source))
}

impl<T: Sample> VectorSource<T> {
    /// Goes back to the first sample.
    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// Whether it starts again at the end.
    pub fn set_repeat(&mut self, repeat: bool) {
        self.repeat = repeat;
    }

    /// Tags items of the data, each time that they are played.
    pub fn set_tags(&mut self, mut tags: Vec<Tag>) {
        tags.sort_by_key(|tag| tag.offset);
        self.tags = tags;
    }

    /// Plays `data` from its start.
    pub fn set_data(&mut self, data: Vec<T>) -> Result<()> {
        let (length, vlen) = (data.len(), self.item.size() / size_of::<T>());
        if !length.is_multiple_of(vlen) {
            return Err(Error::Invalid(format!(
                "vector_source: {length} samples do not make whole vectors of {vlen}"
            )));
        }
        (self.data, self.position) = (data, 0);
        Ok(())
    }
}

impl<T: Sample> Block for VectorSource<T> {
    fn name(&self) -> &'static str {
        "vector_source"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let output = &mut io.outputs[0];
        loop {
            if self.repeat && self.position == self.data.len() {
                self.position = 0;
            }
            let (rest, room) = (&self.data[self.position..], output.slice::<T>());
            let count = rest.len().min(room.len());
            if count == 0 {
                return Ok(Status::done_if(rest.is_empty()));
            }
            room[..count].copy_from_slice(&rest[..count]);
            let vlen = self.item.size() / size_of::<T>();
            let [first, end] = [0, count].map(|more| ((self.position + more) / vlen) as u64);
            let passed = self.tags.partition_point(|tag| tag.offset < first);
            for tag in self.tags[passed..]
                .iter()
                .take_while(|tag| tag.offset < end)
            {
                output.add_tag(tag.at(output.position() + tag.offset - first));
            }
            output.produce::<T>(count);
            self.position += count;
        }
    }

    fn seek(&mut self, position: u64) -> Option<u64> {
        let position = position.min(self.data.len() as u64) as usize;
        Some(std::mem::replace(&mut self.position, position) as u64)
    }
}

/// Collects samples in memory.
pub struct VectorSink<T> {
    item: Item,
    data: Vec<T>,
    tags: Vec<Tag>,
}

/// Keeps everything that it is sent, in items of `vlen` samples.
pub fn vector_sink<T: Sample>(vlen: usize) -> Result<Handle<VectorSink<T>>> {
    let item = T::ITEM.vector(vlen).map_err(Error::of("vector_sink"))?;
    Ok(Handle::new(VectorSink {
        item,
        data: Vec::new(),
        tags: Vec::new(),
    }))
}

impl<T> VectorSink<T> {
    /// The samples so far.
    pub fn data(&self) -> &[T] {
        &self.data
    }

    /// Their tags.
    pub fn tags(&self) -> &[Tag] {
        &self.tags
    }

    /// Forgets both.
    pub fn reset(&mut self) {
        (self.data, self.tags) = Default::default();
    }
}

impl<T: Sample> Block for VectorSink<T> {
    fn name(&self) -> &'static str {
        "vector_sink"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        let samples = input.slice::<T>();
        self.data.try_reserve(samples.len()).map_err(|_| {
            let count = self.data.len();
            Error::Run(format!(
                "out of memory after {count} samples. Put a head block before it."
            ))
        })?;
        self.data.extend_from_slice(samples);
        self.tags.extend_from_slice(input.tags());
        input.consume::<T>(samples.len());
        Ok(Status::done_if(input.is_spent()))
    }
}
