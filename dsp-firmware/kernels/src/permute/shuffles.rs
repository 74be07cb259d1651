//! A permutation as byte shuffles. Each vector of output collects its bytes from as few windows
//! of the input as cover them.

use alloc::vec::Vec;

use super::ZERO;
use crate::{OutOfMemory, with_capacity};

/// In a shuffle's control: this lane takes nothing from this window.
const ELSEWHERE: u8 = 0x80;

/// Longer groups would need controls that do not stay in the cache.
const MOST_BYTES: usize = 8_192;

/// For vectors of `LANES` bytes, and windows of `WINDOW`.
pub(super) struct Shuffles<const LANES: usize, const WINDOW: usize> {
    /// Bytes of input and of output: enough groups for one window and one vector.
    takes: usize,
    emits: usize,
    /// Where each vector goes, and how many of the shuffles that follow are its own.
    vectors: Vec<(u16, u16)>,
    /// Where each shuffle's window starts, and each lane's place in that.
    windows: Vec<u16>,
    controls: Vec<[u8; LANES]>,
}

impl<const LANES: usize, const WINDOW: usize> Shuffles<LANES, WINDOW> {
    /// `None` if moving an item at a time is as fast. `places` have been checked.
    pub(super) fn new(
        size: usize,
        takes: usize,
        places: &[u16],
    ) -> Result<Option<Self>, OutOfMemory> {
        let (from, to) = (takes * size, places.len() * size);
        let groups = WINDOW.div_ceil(from).max(LANES.div_ceil(to));
        let (takes, emits) = (groups * from, groups * to);
        if takes.max(emits) > MOST_BYTES {
            return Ok(None);
        }
        let source = |byte: usize| {
            let place = places[byte % to / size];
            (place != ZERO).then(|| byte / to * from + usize::from(place) * size + byte % size)
        };
        // A shuffle takes about as long as two items do by themselves.
        let most = emits / size / 2;
        let mut plan = Self {
            takes,
            emits,
            vectors: with_capacity(emits.div_ceil(LANES))?,
            windows: with_capacity(most)?,
            controls: with_capacity(most)?,
        };
        // The last vector and the last window move back, so as to end with their group.
        for start in (0..emits).step_by(LANES).map(|at| at.min(emits - LANES)) {
            let mut wanted: [_; LANES] = core::array::from_fn(|lane| source(start + lane));
            let before = plan.windows.len();
            while let Some(first) = wanted.iter().flatten().min() {
                if plan.windows.len() == most {
                    return Ok(None);
                }
                let window = (takes - WINDOW).min(*first);
                plan.windows.push(window as u16);
                plan.controls.push(wanted.each_mut().map(|byte| {
                    let covered = byte.take_if(|byte| *byte < window + WINDOW);
                    covered.map_or(ELSEWHERE, |byte| (byte - window) as u8)
                }));
            }
            (plan.vectors).push((start as u16, (plan.windows.len() - before) as u16));
        }
        Ok(Some(plan))
    }

    /// Does what it can, `GROUPS` at a time, and returns the rest of both slices. `merge` shuffles a
    /// window into the lanes whose controls are not negative.
    #[inline(always)]
    pub(super) fn run<'a, const GROUPS: usize, V: Copy>(
        &self,
        (mut input, mut output): (&'a [u8], &'a mut [u8]),
        zeros: V,
        merge: impl Fn(V, &[u8; WINDOW], &[u8; LANES]) -> V,
        bytes: impl Fn(V) -> [u8; LANES],
    ) -> (&'a [u8], &'a mut [u8]) {
        let (takes, emits) = (self.takes, self.emits);
        while input.len() >= GROUPS * takes && output.len() >= GROUPS * emits {
            let groups: [_; GROUPS] = core::array::from_fn(|at| &input[at * takes..][..takes]);
            let mut shuffles = self.windows.iter().zip(&self.controls);
            for (start, count) in &self.vectors {
                let mut vectors = [zeros; GROUPS];
                for (window, control) in shuffles.by_ref().take(usize::from(*count)) {
                    for (vector, group) in vectors.iter_mut().zip(groups) {
                        let window = &group[usize::from(*window)..usize::from(*window) + WINDOW];
                        *vector = merge(*vector, &window.as_chunks().0[0], control);
                    }
                }
                for (at, vector) in vectors.into_iter().enumerate() {
                    let start = at * emits + usize::from(*start);
                    output[start..start + LANES].copy_from_slice(&bytes(vector));
                }
            }
            (input, output) = (&input[GROUPS * takes..], &mut output[GROUPS * emits..]);
        }
        (input, output)
    }
}
