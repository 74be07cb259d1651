//! Instruction sets, and the proof that this CPU has one.

/// An instruction set that this CPU has. Holding one is the proof that its kernels may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(pub(crate) Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "arm")]
    Dsp,
    #[cfg(neon)]
    Neon,
}

/// Slowest first.
const SETS: &[Set] = &[
    Set::Portable,
    #[cfg(target_arch = "x86_64")]
    Set::Avx2,
    #[cfg(target_arch = "x86_64")]
    Set::Avx512,
    #[cfg(target_arch = "arm")]
    Set::Dsp,
    #[cfg(neon)]
    Set::Neon,
];

/// Whether the CPU has all these x86 features: asked at run time where that is possible.
#[cfg(target_arch = "x86_64")]
macro_rules! x86_has {
    ($($feature:tt),+) => {{
        #[cfg(feature = "std")]
        { $(std::arch::is_x86_feature_detected!($feature))&&+ }
        #[cfg(not(feature = "std"))]
        { cfg!(all($(target_feature = $feature),+)) }
    }};
}

/// The standard library's own test for this is not stable.
#[cfg(all(neon, target_arch = "arm"))]
#[allow(unsafe_code)]
fn linux_reports_neon() -> bool {
    use core::ffi::c_ulong;

    const AT_HWCAP: c_ulong = 16;
    const HWCAP_NEON: c_ulong = 1 << 12;
    // SAFETY: this is the C library's signature, and the function accepts any key.
    unsafe extern "C" {
        safe fn getauxval(key: c_ulong) -> c_ulong;
    }
    getauxval(AT_HWCAP) & HWCAP_NEON != 0
}

impl Set {
    fn is_here(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => x86_has!("avx2"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => x86_has!("avx2", "avx512f", "avx512bw", "avx512vnni"),
            // Part of ARMv7-A, ARMv7-R and ARMv7E-M. For a core without it, the crate does not assemble.
            #[cfg(target_arch = "arm")]
            Self::Dsp => true,
            #[cfg(all(neon, target_arch = "arm"))]
            Self::Neon => linux_reports_neon(),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Self::Neon => true,
        }
    }
}

impl Isa {
    /// Plain Rust, which runs anywhere.
    pub const PORTABLE: Self = Self(Set::Portable);

    /// Every set that this CPU has, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        SETS.iter()
            .filter(|set| set.is_here())
            .map(|set| Self(*set))
    }

    /// The fastest set that this CPU has.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }

    /// The set of this name, if this CPU has it.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().find(|isa| isa.name() == name)
    }

    /// The name that `SIDECORE_ISA` takes.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "avx512",
            #[cfg(target_arch = "arm")]
            Set::Dsp => "dsp",
            #[cfg(neon)]
            Set::Neon => "neon",
        }
    }

    /// Whether AVX-512's byte permutations may run, which its first cores lack.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn has_vbmi(self) -> bool {
        self.0 == Set::Avx512 && x86_has!("avx512vbmi")
    }

    /// Whether AVX2 instructions may run.
    #[cfg(target_arch = "x86_64")]
    pub fn has_avx2(self) -> bool {
        self.0 != Set::Portable
    }
}
