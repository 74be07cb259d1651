//! Compiles a plain loop a second time for wider vectors, and picks one at run time.
//!
//! The compiler neither reorders nor fuses float arithmetic, so both give the same bits.

/// The instructions that loops may use.
#[derive(Clone, Copy)]
pub(crate) struct Simd {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

impl Simd {
    /// Only what the build's target guarantees.
    #[cfg(test)]
    pub(crate) const PLAIN: Self = Self {
        #[cfg(target_arch = "x86_64")]
        avx2: false,
    };

    /// The widest that this processor runs.
    pub(crate) fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: is_x86_feature_detected!("avx2"),
        }
    }

    /// Calls `work`. Only code inlined here is widened, so mark it `#[inline(always)]`.
    #[allow(unsafe_code)]
    pub(crate) fn run(self, work: impl FnOnce()) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: only `detect` sets `avx2`, after finding the feature on this processor.
            return unsafe { with_avx2(work) };
        }
        work();
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2(work: impl FnOnce()) {
    work();
}
