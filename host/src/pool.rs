//! POOL: the shared region's mapping, and the buffers in it.
//!
//! On a board the host sees the region as Device memory, where `memcpy` can fault. So no slice of
//! it leaves this module, and every access is aligned, wide and volatile.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};
use parking_lot::Mutex;
use sidecore_ipc::Region;
use sidecore_ipc::layout::{ALIGN, POOL};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use crate::Error;

/// The widest access that every CPU of this architecture has.
#[cfg(target_arch = "x86_64")]
type Wide = std::arch::x86_64::__m128i;
#[cfg(target_arch = "aarch64")]
type Wide = std::arch::aarch64::uint64x2_t;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Wide = u64;

const WIDE: usize = size_of::<Wide>();

/// Bytes staged at a time: few enough to stay in the first-level cache.
const TILE: usize = 4_096;

/// A mapped region, and which parts of its pool are free.
pub(crate) struct Pool {
    pub(crate) region: Region,
    /// In address order, with no two touching.
    free: Mutex<Vec<Range<u32>>>,
    _mapping: MmapRaw,
}

impl Pool {
    /// A region that only this process sees. Pages cost memory only once used.
    pub(crate) fn private(size: usize) -> Result<Arc<Self>, Error> {
        let mapping = MmapOptions::new().len(size).map_anon();
        Self::new(
            mapping
                .map_err(Error::system("map memory for the DSP's buffers"))?
                .into(),
        )
    }

    /// The region that is `size` bytes of `file`, from `offset`.
    pub(crate) fn shared(file: &File, offset: u64, size: usize) -> Result<Arc<Self>, Error> {
        let mapping = MmapOptions::new().offset(offset).len(size).map_raw(file);
        Self::new(mapping.map_err(Error::system("map the shared region"))?)
    }

    fn new(mapping: MmapRaw) -> Result<Arc<Self>, Error> {
        // SAFETY: the two are stored, and dropped, together.
        let region = unsafe { Region::new(mapping.as_mut_ptr(), mapping.len()) };
        let region = region.ok_or_else(|| {
            Error::Invalid(format!(
                "{} bytes cannot hold a shared region",
                mapping.len()
            ))
        })?;
        let free = Mutex::new(std::iter::once(POOL..region.size()).collect());
        Ok(Arc::new(Self {
            region,
            free,
            _mapping: mapping,
        }))
    }

    /// The first free run of at least `bytes`.
    pub(crate) fn allocate(self: &Arc<Self>, bytes: usize) -> Result<Buffer, Error> {
        let full = || Error::Exhausted(format!("the shared region has no {bytes} bytes free"));
        let size =
            u32::try_from(bytes.max(1).next_multiple_of(ALIGN as usize)).map_err(|_| full())?;
        let mut free = self.free.lock();
        let run = free
            .iter_mut()
            .find(|run| run.len() >= size as usize)
            .ok_or_else(full)?;
        let offset = run.start;
        run.start += size;
        free.retain(|run| !run.is_empty());
        Ok(Buffer {
            pool: self.clone(),
            offset,
            size,
        })
    }
}

/// A cache-line-aligned part of the pool, given back when dropped.
pub(crate) struct Buffer {
    pool: Arc<Pool>,
    offset: u32,
    size: u32,
}

impl Buffer {
    pub(crate) fn offset(&self) -> u32 {
        self.offset
    }

    pub(crate) fn size(&self) -> usize {
        self.size as usize
    }

    /// Writes the first `count` items. `fill` makes them a tile at a time, given the tile's range.
    pub(crate) fn write<T: FromBytes + IntoBytes>(
        &mut self,
        count: usize,
        mut fill: impl FnMut(Range<usize>, &mut [T]),
    ) {
        let mut tile = <[Wide; TILE / WIDE]>::new_zeroed();
        let step = TILE / size_of::<T>();
        for start in (0..count).step_by(step) {
            let range = start..count.min(start + step);
            let (to, words) = self.words::<T>(&range);
            fill(range.clone(), &mut items(&mut tile)[..range.len()]);
            for (index, word) in tile[..words].iter().enumerate() {
                // SAFETY: `words` has checked the bounds, and the host owns the buffer.
                unsafe { to.add(index).write_volatile(*word) };
            }
        }
    }

    /// Writes `items` at the start.
    pub(crate) fn fill<T: FromBytes + IntoBytes + Copy>(&mut self, items: &[T]) {
        self.write(items.len(), |range, tile| {
            tile.copy_from_slice(&items[range])
        });
    }

    /// A copy of the first `count` items.
    pub(crate) fn to_vec<T: FromBytes + IntoBytes + Copy>(&self, count: usize) -> Vec<T> {
        let mut items = Vec::with_capacity(count);
        self.read(0..count, |tile| items.extend_from_slice(tile));
        items
    }

    /// Adds the first `count` bytes to `bytes`, with no tile between.
    pub(crate) fn append_to(&self, bytes: &mut Vec<u8>, count: usize) {
        let (from, words) = self.words::<u8>(&(0..count));
        bytes.reserve(words * WIDE);
        let to = bytes.spare_capacity_mut().as_mut_ptr().cast::<Wide>();
        // SAFETY: `words` has checked the bounds, and there is room for them. They cover `count`.
        unsafe {
            for index in 0..words {
                to.add(index)
                    .write_unaligned(from.add(index).read_volatile());
            }
            bytes.set_len(bytes.len() + count);
        }
    }

    /// Shows `take` the items in `wanted`, a tile at a time and in order.
    pub(crate) fn read<T: FromBytes + IntoBytes>(
        &self,
        wanted: Range<usize>,
        mut take: impl FnMut(&[T]),
    ) {
        let mut tile = <[Wide; TILE / WIDE]>::new_zeroed();
        let step = TILE / size_of::<T>();
        let aligned = wanted.start - wanted.start % (WIDE / size_of::<T>());
        for start in (aligned..wanted.end).step_by(step) {
            let range = start..wanted.end.min(start + step);
            let (from, words) = self.words::<T>(&range);
            for (index, word) in tile[..words].iter_mut().enumerate() {
                // SAFETY: `words` has checked the bounds, and any bits are a valid word.
                *word = unsafe { from.add(index).read_volatile() };
            }
            take(&items(&mut tile)[wanted.start.saturating_sub(start)..range.len()]);
        }
    }

    /// The address and number of the wide words that hold `range`, which starts on one.
    fn words<T>(&self, range: &Range<usize>) -> (NonNull<Wide>, usize) {
        let first = range.start * size_of::<T>() / WIDE;
        let end = (range.end * size_of::<T>()).div_ceil(WIDE);
        assert!(
            first <= end && end * WIDE <= self.size(),
            "access outside a pool buffer"
        );
        let start = self.pool.region.buffer(self.offset, self.size);
        let start = start.expect("the pool hands out only its own memory");
        // SAFETY: inside the buffer, by the assertion.
        (unsafe { start.cast::<Wide>().add(first) }, end - first)
    }
}

fn items<T: FromBytes + IntoBytes>(tile: &mut [Wide]) -> &mut [T] {
    <[T]>::mut_from_bytes(tile.as_mut_bytes())
        .unwrap_or_else(|_| unreachable!("items divide a word"))
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut free = self.pool.free.lock();
        let place = free.partition_point(|run| run.start < self.offset);
        free.insert(place, self.offset..self.offset + self.size);
        free.dedup_by(|next, run| {
            let touches = run.end == next.start;
            if touches {
                run.end = next.end;
            }
            touches
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_buffers_join_up_again() {
        let pool = Pool::private(POOL as usize + 512).unwrap();
        let [a, b, c] = [1, 129, 128].map(|bytes| pool.allocate(bytes).unwrap());
        assert_eq!(
            [&a, &b, &c].map(|buffer| buffer.offset() - POOL),
            [0, 128, 384]
        );
        assert!(pool.allocate(1).is_err());
        drop((a, c, b));
        assert_eq!(pool.allocate(512).unwrap().offset(), POOL);
    }

    #[test]
    fn any_range_reads_back_what_was_written() {
        let mut buffer = Pool::private(1 << 20).unwrap().allocate(10_002).unwrap();
        buffer.write(5_001, |range, tile: &mut [i16]| {
            tile.iter_mut()
                .zip(range)
                .for_each(|(item, index)| *item = index as i16);
        });
        for range in [0..5_001, 3..4, 7..4_100, 5_001..5_001] {
            let mut read = Vec::new();
            buffer.read::<i16>(range.clone(), |tile| read.extend_from_slice(tile));
            assert!(read.into_iter().eq(range.map(|index| index as i16)));
        }
        let mut bytes = vec![7];
        buffer.append_to(&mut bytes, 9_999);
        assert_eq!(bytes, [vec![7], buffer.to_vec(9_999)].concat());
    }
}
