//! How one sample is stored.

use std::fmt;

use sidecore_host::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Float,
    Signed,
    /// With zero halfway between the two middle codes.
    Unsigned,
}

/// How one sample is stored: any of SigMF's datatypes, or 24-bit integers.
///
/// It prints as SigMF spells it, but without `_le`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    pub(super) complex: bool,
    pub(super) kind: Kind,
    /// Bytes in I, and in Q.
    pub(super) width: usize,
    pub(super) big_endian: bool,
}

impl Datatype {
    /// I and Q as 32-bit floats.
    pub const CF32: Self = Self::complex(Kind::Float, 4);
    /// I and Q as 16-bit integers.
    pub const CI16: Self = Self::complex(Kind::Signed, 2);
    /// I and Q as signed bytes, as a HackRF gives.
    pub const CI8: Self = Self::complex(Kind::Signed, 1);
    /// I and Q as unsigned bytes with 127.5 for zero, as an RTL-SDR gives.
    pub const CU8: Self = Self::complex(Kind::Unsigned, 1);

    pub(super) const fn complex(kind: Kind, width: usize) -> Self {
        Self {
            complex: true,
            kind,
            width,
            big_endian: false,
        }
    }

    /// Reads SigMF's spelling, such as `ci16_le` or `rf32_be`, or another tool's, such as `cs16`
    /// or `fc32`. With no suffix it is little-endian.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let (name, big_endian) = match name.strip_suffix("_be") {
            Some(name) => (name, true),
            None => (name.strip_suffix("_le").unwrap_or(&name), false),
        };
        let (letters, bits) = name.split_at_checked(2)?;
        let kind = match letters {
            "cf" | "fc" | "rf" => Kind::Float,
            "ci" | "cs" | "sc" | "ri" => Kind::Signed,
            "cu" | "uc" | "ru" => Kind::Unsigned,
            _ => return None,
        };
        let width = match (kind, bits) {
            (_, "32") => 4,
            (Kind::Float, "64") => 8,
            (Kind::Signed, "24") => 3,
            (Kind::Signed | Kind::Unsigned, "16") => 2,
            (Kind::Signed | Kind::Unsigned, "8") => 1,
            _ => return None,
        };
        Some(Self {
            complex: !letters.starts_with('r'),
            kind,
            width,
            big_endian: big_endian && width > 1,
        })
    }

    /// Bytes in one sample.
    pub fn size(self) -> usize {
        self.width << usize::from(self.complex)
    }

    /// The value of `core:datatype`.
    pub(super) fn sigmf_name(self) -> String {
        let little = self.width > 1 && !self.big_endian;
        format!("{self}{}", if little { "_le" } else { "" })
    }

    /// The encoding under which these samples reach the DSP as they are.
    pub(super) fn encoding(self) -> Option<Encoding> {
        match self {
            Self::CI16 => Some(Encoding::I16),
            Self::CI8 => Some(Encoding::I8),
            Self::CU8 => Some(Encoding::U8),
            _ => None,
        }
    }

    /// The value of an integer type's full scale, in codes.
    pub(super) fn full_scale(self) -> f64 {
        f64::from(1_u32 << (8 * self.width - 1))
    }

    /// The numbers in `bytes`, with a full scale of 1.0.
    pub(super) fn numbers(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let unused = 64 - 8 * self.width;
        bytes.chunks_exact(self.width).map(move |number| {
            let bits = match self.big_endian {
                true => number.iter().fold(0, push),
                false => number.iter().rev().fold(0, push),
            };
            match (self.kind, self.width) {
                (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
                (Kind::Float, _) => f64::from_bits(bits),
                (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64 / self.full_scale(),
                (Kind::Unsigned, _) => (bits as f64 + 0.5) / self.full_scale() - 1.0,
            }
        })
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let domain = if self.complex { 'c' } else { 'r' };
        let kind = match self.kind {
            Kind::Float => 'f',
            Kind::Signed => 'i',
            Kind::Unsigned => 'u',
        };
        let order = if self.big_endian { "_be" } else { "" };
        write!(formatter, "{domain}{kind}{}{order}", 8 * self.width)
    }
}
