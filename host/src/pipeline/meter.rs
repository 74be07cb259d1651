//! How strong a receiver's input is.

/// The level of a stream of complex samples. The full scale of integers is 1.0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Meter {
    /// The samples so far.
    pub samples: u64,
    /// The largest finite magnitude of any I or Q.
    pub peak: f32,
    /// Samples of which I or Q was an integer at either end of its range, or an infinite float.
    pub clipped: u64,
    /// Whether the samples were integers, and so have a full scale.
    pub integers: bool,
    energy: f64,
}

impl Meter {
    /// The root of the samples' mean power.
    pub fn rms(&self) -> f64 {
        (self.energy / self.samples.max(1) as f64).sqrt()
    }

    /// Adds a `tile` of samples at `scale`.
    pub(super) fn add(&mut self, tile: &[i16], scale: f64) {
        // Only two numbers of −32,768 reach 2^31.
        let square = |x: i16| (i32::from(x) * i32::from(x)) as u32;
        let power = |[i, q]: &[i16; 2]| u64::from(square(*i).wrapping_add(square(*q)));
        let sum = (tile.as_chunks().0.iter().map(power)).fold(0, u64::wrapping_add);
        self.energy += sum as f64 / (scale * scale);
        self.samples += tile.len() as u64 / 2;
    }

    /// Counts the samples of `tile` that reach `rail`, either way.
    pub(super) fn count_clipped(&mut self, tile: &[i16], rail: u16) {
        let clips = |sample: &&[i16; 2]| sample.iter().any(|x| x.unsigned_abs() >= rail);
        self.clipped += tile.as_chunks().0.iter().filter(clips).count() as u64;
    }
}
