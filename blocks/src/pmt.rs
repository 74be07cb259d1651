//! The values of tags and messages: GNU Radio's polymorphic types.

mod serial;
mod text;

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

pub(crate) use serial::Reader;

/// A value that cannot change, and is cheap to clone.
#[derive(Clone, Debug, Default)]
pub enum Pmt {
    /// Nothing: also the empty list and the empty dictionary.
    #[default]
    Nil,
    /// True or false.
    Bool(bool),
    /// A string.
    Symbol(Arc<str>),
    /// A signed integer.
    Long(i64),
    /// An unsigned integer.
    U64(u64),
    /// A real number.
    Double(f64),
    /// A complex number.
    Complex(Complex64),
    /// Two values. A PDU is a dictionary and a [`Uniform`] vector.
    Pair(Arc<(Pmt, Pmt)>),
    /// Keys and values, the newest first. Never empty: that is `Nil`.
    Dict(Arc<[(Pmt, Pmt)]>),
    /// Values of any types.
    Tuple(Arc<[Pmt]>),
    /// The same, under GNU Radio's other name.
    Vector(Arc<[Pmt]>),
    /// Numbers of one type.
    Uniform(Uniform),
}

/// Numbers of one type.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Uniform {
    U8(Arc<[u8]>),
    S8(Arc<[i8]>),
    U16(Arc<[u16]>),
    S16(Arc<[i16]>),
    U32(Arc<[u32]>),
    S32(Arc<[i32]>),
    U64(Arc<[u64]>),
    S64(Arc<[i64]>),
    F32(Arc<[f32]>),
    F64(Arc<[f64]>),
    C32(Arc<[Complex32]>),
    C64(Arc<[Complex64]>),
}

impl Uniform {
    /// The numbers, as they lie in memory.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::U8(numbers) => numbers,
            Self::S8(numbers) => bytemuck::cast_slice(numbers),
            Self::U16(numbers) => bytemuck::cast_slice(numbers),
            Self::S16(numbers) => bytemuck::cast_slice(numbers),
            Self::U32(numbers) => bytemuck::cast_slice(numbers),
            Self::S32(numbers) => bytemuck::cast_slice(numbers),
            Self::U64(numbers) => bytemuck::cast_slice(numbers),
            Self::S64(numbers) => bytemuck::cast_slice(numbers),
            Self::F32(numbers) => bytemuck::cast_slice(numbers),
            Self::F64(numbers) => bytemuck::cast_slice(numbers),
            Self::C32(numbers) => bytemuck::cast_slice(numbers),
            Self::C64(numbers) => bytemuck::cast_slice(numbers),
        }
    }
}

impl Pmt {
    /// The pair of `first` and `second`.
    pub fn pair(first: impl Into<Self>, second: impl Into<Self>) -> Self {
        Self::Pair(Arc::new((first.into(), second.into())))
    }

    /// The dictionary of `entries`, whose keys differ.
    pub fn dict<K: Into<Self>>(entries: impl IntoIterator<Item = (K, Self)>) -> Self {
        let entries = entries.into_iter().map(|(key, value)| (key.into(), value));
        Some(entries.collect::<Arc<[_]>>())
            .filter(|entries| !entries.is_empty())
            .map_or(Self::Nil, Self::Dict)
    }

    /// The value under `key` in a dictionary, or in the pair of that key and a value.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let entries = match self {
            Self::Dict(entries) => entries,
            Self::Pair(entry) => std::slice::from_ref(&**entry),
            _ => return None,
        };
        let found = entries.iter().find(|(name, _)| name.text() == Some(key));
        found.map(|(_, value)| value)
    }

    /// The keys and values of a dictionary, the newest first. Anything else has none.
    pub fn entries(&self) -> &[(Self, Self)] {
        match self {
            Self::Dict(entries) => entries,
            _ => &[],
        }
    }

    /// The metadata and the contents of a PDU.
    pub fn pdu(&self) -> Option<(&Self, &Uniform)> {
        let Self::Pair(pair) = self else { return None };
        match &**pair {
            (metadata @ (Self::Nil | Self::Dict(_)), Self::Uniform(numbers)) => {
                Some((metadata, numbers))
            }
            _ => None,
        }
    }

    /// A symbol's text.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Symbol(text) => Some(text),
            _ => None,
        }
    }

    /// The value of any real number.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Long(number) => Some(number as f64),
            Self::U64(number) => Some(number as f64),
            Self::Double(number) => Some(number),
            _ => None,
        }
    }
}

/// A list is followed in a loop: recursion would overflow the stack on a long one.
impl PartialEq for Pmt {
    fn eq(&self, other: &Self) -> bool {
        let mut both = (self, other);
        while let (Self::Pair(ours), Self::Pair(theirs)) = both {
            if ours.0 != theirs.0 {
                return false;
            }
            both = (&ours.1, &theirs.1);
        }
        match both {
            (Self::Nil, Self::Nil) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Symbol(a), Self::Symbol(b)) => a == b,
            (Self::Long(a), Self::Long(b)) => a == b,
            (Self::U64(a), Self::U64(b)) => a == b,
            (Self::Double(a), Self::Double(b)) => a == b,
            (Self::Complex(a), Self::Complex(b)) => a == b,
            (Self::Dict(a), Self::Dict(b)) => a == b,
            (Self::Tuple(a), Self::Tuple(b)) | (Self::Vector(a), Self::Vector(b)) => a == b,
            (Self::Uniform(a), Self::Uniform(b)) => a == b,
            _ => false,
        }
    }
}

/// In a loop, for the same reason.
impl Drop for Pmt {
    fn drop(&mut self) {
        let unlink = |list: &mut Self| match list {
            Self::Pair(pair) => Arc::get_mut(pair).map(|pair| std::mem::take(&mut pair.1)),
            _ => None,
        };
        let mut rest = unlink(self);
        while let Some(mut list) = rest {
            rest = unlink(&mut list);
        }
    }
}

macro_rules! from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Pmt {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

from!(bool => Bool, &str => Symbol, i64 => Long, u64 => U64, f64 => Double, Complex64 => Complex, Uniform => Uniform);
