//! The stock atoms' parameters, by name.

use std::mem::offset_of;
use std::ops::RangeInclusive;

use sidecore_ipc::atoms::wifi::{rx, tx};
use sidecore_ipc::atoms::{self, agc, dc, demod, fec, fft, generic, iir, power, resample, rotate};

/// What a parameter is set to: an integer, a list of them, or bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value(pub Vec<i64>);

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self(vec![number])
    }
}

impl From<Vec<i64>> for Value {
    fn from(numbers: Vec<i64>) -> Self {
        Self(numbers)
    }
}

impl From<&[u8]> for Value {
    fn from(bytes: &[u8]) -> Self {
        Self(bytes.iter().copied().map(i64::from).collect())
    }
}

/// One integer of an atom's parameters, or a list that fills the rest of them.
#[derive(Clone)]
pub(super) struct Field {
    pub(super) name: &'static str,
    pub(super) offset: usize,
    /// Bytes in each integer.
    size: usize,
    pub(super) is_list: bool,
    pub(super) range: RangeInclusive<i64>,
}

const WORD: RangeInclusive<i64> = 0..=u32::MAX as i64;
const SIGNED: RangeInclusive<i64> = -(i32::MAX as i64)..=i32::MAX as i64;

fn word(name: &'static str, offset: usize, range: RangeInclusive<i64>) -> Field {
    Field {
        name,
        offset,
        size: 4,
        is_list: false,
        range,
    }
}

/// Integers of `size` bytes, after a `Fixed`.
fn list<Fixed>(name: &'static str, size: usize, range: RangeInclusive<i64>) -> Field {
    Field {
        size,
        is_list: true,
        ..word(name, size_of::<Fixed>(), range)
    }
}

macro_rules! words {
    ($layout:ty: $($field:ident $range:expr),+ $(; $more:expr)?) => {
        vec![$(word(stringify!($field), offset_of!($layout, $field), $range),)+ $($more)?]
    };
}

/// The fields of the atom with this name. Every atom has `bytes`: all its parameters.
pub(super) fn of(atom: &str) -> Vec<Field> {
    let only = |name, range| vec![word(name, 0, range)];
    let q15 = -32_767..=32_767;
    let mut fields = match atom {
        atoms::FIR => words!(atoms::Fir: interpolation 1..=4_096, shift 0..=46;
            list::<atoms::Fir>("taps", 2, q15)),
        atoms::CONVERT => words!(atoms::Convert: shift SIGNED),
        resample::RESAMPLE => words!(resample::Resample: interpolation WORD, decimation WORD,
            shift WORD; list::<resample::Resample>("taps", 4, SIGNED)),
        rotate::ROTATE => words!(rotate::Rotate: shift 0..=1;
            Field { size: 8, ..word("step", 0, i64::MIN..=i64::MAX) }),
        demod::DEMODULATE => words!(demod::Demodulate: gain SIGNED),
        iir::IIR => words!(iir::Iir: alpha 0..=i32::MAX.into(), shift 0..=62),
        dc::DC_BLOCKER => words!(dc::DcBlocker: length WORD, averages 2..=4),
        dc::CENTRE => only("samples", 1..=8_192),
        power::POWER => words!(power::Power: shift 0..=63),
        agc::AGC => {
            let reals = [
                ("rate", "rate_exponent", offset_of!(agc::Agc, rate)),
                (
                    "increment",
                    "increment_exponent",
                    offset_of!(agc::Agc, increment),
                ),
                ("gain", "gain_exponent", offset_of!(agc::Agc, gain)),
                ("limit", "limit_exponent", offset_of!(agc::Agc, limit)),
            ];
            let halves = reals.into_iter().flat_map(|(mantissa, exponent, at)| {
                [
                    word(mantissa, at, WORD),
                    word(exponent, at + 4, -4_000..=4_000),
                ]
            });
            halves.chain(words!(agc::Agc: epoch WORD)).collect()
        }
        fft::FFT => words!(fft::Fft: size 16..=8_192, forward 0..=1, shift 0..=1;
            list::<fft::Fft>("window", 2, q15)),
        fec::ENCODE | fec::VITERBI => words!(fec::Coding: pattern_length 1..=64, start 0..=63,
            bits WORD, tail 0..=6, padding 0..=6, end WORD),
        generic::LOOK => words!(generic::Look: back WORD, takes WORD, ahead WORD),
        generic::PERMUTE => words!(generic::Permute: takes 1..=65_535;
            list::<generic::Permute>("places", 2, 0..=65_535)),
        generic::LOOKUP => vec![list::<generic::Lookup>("rows", 1, 0..=255)],
        rx::SYNCHRONISE => only("early", WORD),
        rx::DEROTATE => words!(rx::Derotate: first SIGNED, stride SIGNED),
        rx::TRACK => only("learns", 0..=1),
        rx::DEMAP | tx::MAP => only("tone_bits", 1..=6),
        tx::SCRAMBLE => only("data_bits", WORD),
        tx::PILOTS => only("first", WORD),
        tx::PREFIX => only("samples", 1..=tx::MAX_PREFIX as i64),
        tx::GAP => words!(tx::Gap: step WORD, next WORD),
        _ => Vec::new(),
    };
    fields.push(list::<()>("bytes", 1, 0..=255));
    fields
}

impl Field {
    /// Its integers in `parameters`, if those are long enough.
    pub(super) fn read(&self, parameters: &[u8]) -> Option<Vec<i64>> {
        let rest = parameters.get(self.offset..)?;
        let bytes = if self.is_list {
            rest
        } else {
            rest.get(..self.size)?
        };
        let numbers = bytes.chunks_exact(self.size).map(|bytes| {
            let is_negative = *self.range.start() < 0 && bytes[self.size - 1] >= 128;
            let mut wide = [255 * u8::from(is_negative); 8];
            wide[..self.size].copy_from_slice(bytes);
            i64::from_le_bytes(wide)
        });
        Some(numbers.collect())
    }

    /// The bytes of `value`, which the parameter `name` is to have.
    pub(super) fn encode(&self, name: &str, value: &Value) -> Result<Vec<u8>, String> {
        check(name, value, &self.range, self.is_list)?;
        let bytes = |number: &i64| number.to_le_bytes().into_iter().take(self.size);
        Ok(value.0.iter().flat_map(bytes).collect())
    }
}

/// Whether `value` suits the parameter `name`.
pub(super) fn check(
    name: &str,
    Value(numbers): &Value,
    range: &RangeInclusive<i64>,
    is_list: bool,
) -> Result<(), String> {
    if !is_list && numbers.len() != 1 {
        return Err(format!(
            "{name} is one integer, and was given {}",
            numbers.len()
        ));
    }
    (numbers.iter().find(|number| !range.contains(number))).map_or(Ok(()), |number| {
        let (least, most, verb) = (
            range.start(),
            range.end(),
            ["be", "hold"][usize::from(is_list)],
        );
        Err(format!(
            "{name} cannot {verb} {number}: its range is {least} to {most}"
        ))
    })
}
