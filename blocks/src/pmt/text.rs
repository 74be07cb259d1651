//! PMTs as text, the way that GNU Radio prints them.

use std::fmt::{Display, Formatter, Result};

use super::{Pmt, Uniform};

/// A number as C's `%g` prints it.
struct Short(f64);

impl Display for Short {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        let scientific = format!("{:.5e}", self.0);
        let parts = scientific.split_once('e');
        let Some((digits, Ok(power))) = parts.map(|(digits, power)| (digits, power.parse::<i32>()))
        else {
            return formatter.write_str(&scientific.to_lowercase());
        };
        let trimmed = |text: &str| match text.contains('.') {
            true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
            false => text.to_owned(),
        };
        if (-4..6).contains(&power) {
            formatter.write_str(&trimmed(&format!("{:.*}", (5 - power) as usize, self.0)))
        } else {
            write!(formatter, "{}e{power:+03}", trimmed(digits))
        }
    }
}

fn row<T: Display>(
    formatter: &mut Formatter<'_>,
    [open, close]: [&str; 2],
    values: impl IntoIterator<Item = T>,
) -> Result {
    formatter.write_str(open)?;
    for (index, value) in values.into_iter().enumerate() {
        write!(formatter, "{}{value}", if index > 0 { " " } else { "" })?;
    }
    formatter.write_str(close)
}

/// The list that starts with `first`.
struct List<'a> {
    first: &'a Pmt,
    rest: &'a Pmt,
}

impl Display for List<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        write!(formatter, "({}", self.first)?;
        let mut rest = self.rest;
        while let Pmt::Pair(pair) = rest {
            write!(formatter, " {}", pair.0)?;
            rest = &pair.1;
        }
        match rest {
            Pmt::Nil => formatter.write_str(")"),
            Pmt::Dict(entries) => row(formatter, [" ", ")"], entries.iter().map(list)),
            last => write!(formatter, " . {last})"),
        }
    }
}

fn list((first, rest): &(Pmt, Pmt)) -> List<'_> {
    List { first, rest }
}

impl Display for Pmt {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Nil => formatter.write_str("()"),
            Self::Bool(truth) => formatter.write_str(if *truth { "#t" } else { "#f" }),
            Self::Symbol(text) => formatter.write_str(text),
            Self::Long(number) => number.fmt(formatter),
            Self::U64(number) => number.fmt(formatter),
            Self::Double(number) => Short(*number).fmt(formatter),
            Self::Complex(z) => write!(formatter, "{}+{}i", Short(z.re), Short(z.im)),
            Self::Pair(pair) => list(pair).fmt(formatter),
            Self::Dict(entries) => row(formatter, ["(", ")"], entries.iter().map(list)),
            Self::Tuple(values) => row(formatter, ["{", "}"], values.iter()),
            Self::Vector(values) => row(formatter, ["#(", ")"], values.iter()),
            Self::Uniform(numbers) => numbers.fmt(formatter),
        }
    }
}

impl Display for Uniform {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        let ends = ["#[", "]"];
        let fixed = |x: f64, places: usize| format!("{x:.places$}").to_lowercase();
        let complex = |re, im| format!("({},{})", Short(re), Short(im));
        match self {
            Self::U8(numbers) => row(formatter, ends, numbers.iter()),
            Self::S8(numbers) => row(formatter, ends, numbers.iter()),
            Self::U16(numbers) => row(formatter, ends, numbers.iter()),
            Self::S16(numbers) => row(formatter, ends, numbers.iter()),
            Self::U32(numbers) => row(formatter, ends, numbers.iter()),
            Self::S32(numbers) => row(formatter, ends, numbers.iter()),
            Self::U64(numbers) => row(formatter, ends, numbers.iter()),
            Self::S64(numbers) => row(formatter, ends, numbers.iter()),
            Self::F32(numbers) => row(
                formatter,
                ends,
                numbers.iter().map(|x| fixed((*x).into(), 6)),
            ),
            Self::F64(numbers) => row(formatter, ends, numbers.iter().map(|x| fixed(*x, 15))),
            Self::C32(numbers) => {
                let texts = numbers.iter().map(|z| complex(z.re.into(), z.im.into()));
                row(formatter, ends, texts)
            }
            Self::C64(numbers) => row(formatter, ends, numbers.iter().map(|z| complex(z.re, z.im))),
        }
    }
}
