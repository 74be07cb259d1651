//! Values as bytes, in the form of GNU Radio's `pmt.serialize_str`.
//!
//! A value is a byte for its type, and then its parts. Numbers are big-endian.

use std::sync::Arc;

use bytemuck::Pod;
use num_complex::Complex64;

use super::{Pmt, Uniform};
use crate::{Error, Result};

const TRUE: u8 = 0;
const FALSE: u8 = 1;
const SYMBOL: u8 = 2;
const INT32: u8 = 3;
const DOUBLE: u8 = 4;
const COMPLEX: u8 = 5;
const NIL: u8 = 6;
const PAIR: u8 = 7;
const VECTOR: u8 = 8;
/// An entry, as a pair, and then the rest of the dictionary.
const DICT: u8 = 9;
const UNIFORM: u8 = 10;
const UINT64: u8 = 11;
const TUPLE: u8 = 12;
const INT64: u8 = 13;

/// Comparing, printing and dropping a value recurse, so its depth has to suit any thread's stack.
const MAX_DEPTH: usize = 1_000;
/// One byte can ask for a whole value, which takes far more memory.
const MAX_VALUES: usize = 1 << 20;

impl Pmt {
    /// The bytes that GNU Radio gives it. They hold no symbol of more than 65,535 bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(&mut bytes)?;
        Ok(bytes)
    }

    /// The value that is all of `bytes`.
    ///
    /// It may be 1,000 levels deep, where each element of a list is a level, and hold 2^20 values
    /// besides the numbers of uniform vectors. In a symbol, U+FFFD replaces what is not UTF-8.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        match Self::from_prefix(bytes)? {
            (value, []) => Ok(value),
            (_, rest) => Err(malformed(format!("{} bytes follow its end", rest.len()))),
        }
    }

    /// The value that `bytes` start with, and what follows it.
    pub fn from_prefix(bytes: &[u8]) -> Result<(Self, &[u8])> {
        let mut reader = Reader::new(bytes);
        Ok((reader.value()?, reader.rest))
    }

    /// Appends [`Pmt::to_bytes`] to `out`.
    pub(crate) fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        // What is still to be written, last first: each with the bytes that go before it.
        let mut owed: Vec<(&[u8], &Self)> = vec![(&[], self)];
        while let Some((before, value)) = owed.pop() {
            out.extend(before);
            let mut put = |kind, bytes: &[u8]| {
                out.push(kind);
                out.extend(bytes);
            };
            match value {
                Self::Nil => put(NIL, &[]),
                Self::Bool(truth) => put(if *truth { TRUE } else { FALSE }, &[]),
                Self::Symbol(text) => {
                    put(SYMBOL, &length::<u16>(text.len(), "symbol")?.to_be_bytes());
                    out.extend(text.as_bytes());
                }
                Self::Long(number) => match i32::try_from(*number) {
                    Ok(short) => put(INT32, &short.to_be_bytes()),
                    Err(_) => put(INT64, &number.to_be_bytes()),
                },
                Self::U64(number) => put(UINT64, &number.to_be_bytes()),
                Self::Double(number) => put(DOUBLE, &number.to_be_bytes()),
                Self::Complex(number) => {
                    put(COMPLEX, &number.re.to_be_bytes());
                    out.extend(number.im.to_be_bytes());
                }
                Self::Pair(pair) => owed.extend([(&[][..], &pair.1), (&[PAIR], &pair.0)]),
                Self::Dict(entries) => {
                    owed.push((&[], const { &Self::Nil }));
                    for (key, value) in entries.iter().rev() {
                        owed.extend([(&[][..], value), (&[DICT, PAIR], key)]);
                    }
                }
                Self::Tuple(values) | Self::Vector(values) => {
                    let is_tuple = matches!(value, Self::Tuple(_));
                    let count = length::<u32>(values.len(), "vector")?;
                    put(if is_tuple { TUPLE } else { VECTOR }, &count.to_be_bytes());
                    owed.extend(values.iter().rev().map(|value| (&[][..], value)));
                }
                Self::Uniform(numbers) => numbers.write(out)?,
            }
        }
        Ok(())
    }
}

/// Each kind of uniform vector: its number, and the bytes that are swapped as one.
macro_rules! uniform {
    ($($kind:literal $variant:ident $width:literal),*) => {
        impl Uniform {
            fn write(&self, out: &mut Vec<u8>) -> Result<()> {
                match self {
                    $(Self::$variant(numbers) => write_numbers::<_, $width>($kind, numbers, out),)*
                }
            }

            fn read(reader: &mut Reader<'_>) -> Result<Self> {
                match reader.array()? {
                    $([$kind] => reader.numbers::<_, $width>().map(Self::$variant),)*
                    [kind] => Err(malformed(format!("{kind} is no type of uniform vector"))),
                }
            }
        }
    };
}

uniform!(0 U8 1, 1 S8 1, 2 U16 2, 3 S16 2, 4 U32 4, 5 S32 4, 6 U64 8, 7 S64 8, 8 F32 4, 9 F64 8, 10 C32 4, 11 C64 8);

fn write_numbers<T: Pod, const WIDTH: usize>(
    kind: u8,
    numbers: &[T],
    out: &mut Vec<u8>,
) -> Result<()> {
    out.extend([UNIFORM, kind]);
    out.extend(length::<u32>(numbers.len(), "vector")?.to_be_bytes());
    // The length of the padding, and the padding.
    out.extend([1, 0]);
    let start = out.len();
    out.extend(bytemuck::cast_slice::<T, u8>(numbers));
    swap::<WIDTH>(&mut out[start..]);
    Ok(())
}

/// Between this machine's order and big-endian.
fn swap<const WIDTH: usize>(bytes: &mut [u8]) {
    if cfg!(target_endian = "little") {
        (bytes.as_chunks_mut::<WIDTH>().0.iter_mut()).for_each(|number| number.reverse());
    }
}

fn length<T: TryFrom<usize>>(length: usize, what: &str) -> Result<T> {
    T::try_from(length).map_err(|_| {
        Error::Invalid(format!(
            "a {what} of length {length} is too long to serialise: the form counts in {} bits",
            8 * size_of::<T>()
        ))
    })
}

fn malformed(why: String) -> Error {
    Error::Invalid(format!("a serialised PMT is malformed: {why}"))
}

/// Reads values in a row, which share one bound on their number.
pub(crate) struct Reader<'a> {
    pub(crate) rest: &'a [u8],
    values: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(rest: &'a [u8]) -> Self {
        Self { rest, values: 0 }
    }

    pub(crate) fn value(&mut self) -> Result<Pmt> {
        self.nested(0)
    }

    fn nested(&mut self, depth: usize) -> Result<Pmt> {
        self.count(depth)?;
        let [kind] = self.array()?;
        match kind {
            PAIR => self.pair(depth).map(|pair| Pmt::Pair(pair.into())),
            DICT => self.entries(depth).map(Pmt::Dict),
            TUPLE => self.elements(depth).map(Pmt::Tuple),
            VECTOR => self.elements(depth).map(Pmt::Vector),
            _ => self.leaf(kind),
        }
    }

    /// Apart, to keep the recursion's frames small.
    #[inline(never)]
    fn count(&mut self, depth: usize) -> Result<()> {
        self.values += 1;
        if depth > MAX_DEPTH {
            Err(malformed(format!("it is over {MAX_DEPTH} levels deep")))
        } else if self.values > MAX_VALUES {
            Err(malformed(format!("it holds over {MAX_VALUES} values")))
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn leaf(&mut self, kind: u8) -> Result<Pmt> {
        Ok(match kind {
            NIL => Pmt::Nil,
            TRUE | FALSE => Pmt::Bool(kind == TRUE),
            SYMBOL => {
                let length = u16::from_be_bytes(self.array()?);
                Pmt::Symbol(String::from_utf8_lossy(self.take(length.into())?).into())
            }
            INT32 => Pmt::Long(i32::from_be_bytes(self.array()?).into()),
            INT64 => Pmt::Long(i64::from_be_bytes(self.array()?)),
            UINT64 => Pmt::U64(u64::from_be_bytes(self.array()?)),
            DOUBLE => Pmt::Double(f64::from_be_bytes(self.array()?)),
            COMPLEX => {
                let [re, im] = [self.array()?, self.array()?].map(f64::from_be_bytes);
                Pmt::Complex(Complex64::new(re, im))
            }
            UNIFORM => Pmt::Uniform(Uniform::read(self)?),
            _ => return Err(malformed(format!("{kind} is no type"))),
        })
    }

    fn pair(&mut self, depth: usize) -> Result<(Pmt, Pmt)> {
        Ok((self.nested(depth + 1)?, self.nested(depth + 1)?))
    }

    fn entries(&mut self, depth: usize) -> Result<Arc<[(Pmt, Pmt)]>> {
        let mut entries = Vec::new();
        while self.array()? == [PAIR] {
            entries.push(self.pair(depth)?);
            match self.array()? {
                [DICT] => {}
                [NIL] => return Ok(entries.into()),
                _ => break,
            }
        }
        Err(malformed("a dictionary is not a list of pairs".into()))
    }

    fn elements(&mut self, depth: usize) -> Result<Arc<[Pmt]>> {
        // Nothing is reserved for a count that is only a claim.
        let mut values = Vec::new();
        for _ in 0..u32::from_be_bytes(self.array()?) {
            values.push(self.nested(depth + 1)?);
        }
        Ok(values.into())
    }

    fn numbers<T: Pod, const WIDTH: usize>(&mut self) -> Result<Arc<[T]>> {
        let (count, [padding]) = (u32::from_be_bytes(self.array()?), self.array()?);
        self.take(padding.into())?;
        let bytes = self.take(u64::from(count) * size_of::<T>() as u64)?;
        let mut numbers: Vec<T> = bytemuck::pod_collect_to_vec(bytes);
        swap::<WIDTH>(bytemuck::cast_slice_mut(&mut numbers));
        Ok(numbers.into())
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = self.take(N as u64)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        let left = self.rest.len();
        (usize::try_from(count).ok())
            .and_then(|count| self.rest.split_off(..count))
            .ok_or_else(|| malformed(format!("it needs {count} more bytes, and has {left}")))
    }
}
