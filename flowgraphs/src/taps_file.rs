//! Reads FIR taps from a text file, in the forms that people and their tools save.
//!
//! The taps may be one row, one column, a bracketed list as Python, NumPy, MATLAB or C writes
//! it, or an export from GNU Radio's filter designer. Comments and headings are skipped. A file
//! that could be read in two ways is refused.

mod complex;
mod layout;
#[cfg(test)]
mod tests;
mod tokens;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use crate::recording::text::{decode, excerpt};

/// Room for a million taps at full precision, even in UTF-16.
const MAX_BYTES: usize = 64 << 20;

/// Why a taps file cannot be used. The message starts with the path and, if known, the line.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {problem}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct TapsFileError {
    path: PathBuf,
    line: Option<usize>,
    problem: Problem,
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("there is no such file. Check the name and the working directory.")]
    Missing,
    #[error("this is a directory. Name the taps file inside it.")]
    Directory,
    #[error("the file cannot be read: {0}.")]
    Unreadable(io::Error),
    #[error("this is too large to be a list of taps. Check that it is the right file.")]
    TooLarge,
    #[error("this is binary data. Save the taps as text, one per line, as `numpy.savetxt` does.")]
    Binary,
    #[error("the file is empty. Write the taps in it, one per line.")]
    Empty,
    #[error("no taps were found. Write them as plain numbers, one per line.")]
    NoTaps,
    #[error("this is an IIR design, and `sidecore filter` needs FIR taps. Export it again as FIR.")]
    Iir,
    #[error(
        "`{0}` is complex, and real taps are needed. Use a real design, such as band-pass \
         instead of complex band-pass."
    )]
    Complex(String),
    #[error("`{0}` could be one complex tap or two taps. Put a comma between each pair of taps.")]
    OneTapOrTwo(String),
    #[error("`{0}` is not a number. Correct it, or put `#` before it if it is a comment.")]
    NotANumber(String),
    #[error("`{0}` is not finite. Check the filter's design and save it again.")]
    NotFinite(String),
    #[error(
        "`{0}` could have a decimal comma or be separate taps. Write each tap with a decimal \
         point and no comma, and put a space after each comma between taps."
    )]
    DecimalComma(String),
    #[error(
        "this is a table with several rows and columns, and it is unclear which hold the taps. \
         Keep only the taps' row or column or, if every value is a tap, put one pair of \
         [brackets] around them all."
    )]
    Table,
    #[error(
        "`{0}` could be the number of taps or the first tap. Remove it, or write all the taps as a [list]."
    )]
    CountOrTap(String),
    #[error("the taps are separated in more than one way. Put one comma between each pair.")]
    MixedSeparators,
    #[error("a value is missing before a separator. Fill it in, or remove the separator.")]
    EmptyCell,
    #[error(
        "`...` stands for taps that were left out when the array was printed. Save them all with \
         `numpy.savetxt`."
    )]
    Elided,
    #[error("`{0}` is never closed, so the file may be cut short. Save it again.")]
    Unclosed(char),
    #[error("`{0}` is out of place. The file should hold a single list of taps.")]
    Unexpected(String),
    #[error(
        "the design has {declared} taps but only {found} follow, so the file may be cut short. Export it again."
    )]
    TooFew { declared: usize, found: usize },
    #[error("this filter design has no `taps` row, so the file may be cut short. Export it again.")]
    NoTapsRow,
}

/// A problem, and the line that it is on.
struct Fault(Option<usize>, Problem);

impl Problem {
    fn at(self, line: usize) -> Fault {
        Fault(Some(line), self)
    }
}

impl From<Problem> for Fault {
    fn from(problem: Problem) -> Self {
        Self(None, problem)
    }
}

/// Reads the taps in `path`: at least one, all real and finite. At most 64 MiB is read.
pub fn read(path: &Path) -> Result<Vec<f64>, TapsFileError> {
    let taps = read_as(path, Domain::Real)?;
    Ok(taps.iter().map(|tap| tap.re).collect())
}

/// As [`read`], but a tap may also be complex, as Python, NumPy or MATLAB writes it: `(1-2j)`,
/// `1. -2.j` or `1 - 2i`.
pub fn read_complex(path: &Path) -> Result<Vec<Complex64>, TapsFileError> {
    read_as(path, Domain::Complex)
}

/// Which taps are accepted.
#[derive(Clone, Copy, PartialEq)]
enum Domain {
    Real,
    Complex,
}

fn read_as(path: &Path, domain: Domain) -> Result<Vec<Complex64>, TapsFileError> {
    parse(path, domain).map_err(|Fault(line, problem)| TapsFileError {
        path: path.to_owned(),
        line,
        problem,
    })
}

fn parse(path: &Path, domain: Domain) -> Result<Vec<Complex64>, Fault> {
    let text = normalise(&decode(&load(path)?).ok_or(Problem::Binary)?);
    if text.trim().is_empty() {
        return Err(Problem::Empty.into());
    }
    layout::taps(&tokens::lines(&text)?, domain)
}

fn load(path: &Path) -> Result<Vec<u8>, Problem> {
    if path.is_dir() {
        return Err(Problem::Directory);
    }
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
    {
        Ok(length) if length > MAX_BYTES => Err(Problem::TooLarge),
        Ok(_) => Ok(bytes),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Problem::Missing),
        Err(error) => Err(Problem::Unreadable(error)),
    }
}

/// Unifies line ends and undoes a word processor's typography.
fn normalise(text: &str) -> String {
    let plain = |c| match c {
        '\r' => Some('\n'),
        '\u{2212}' | '\u{2013}' => Some('-'),
        '\u{201C}' | '\u{201D}' => Some('"'),
        '\u{FEFF}' | '\u{200B}' => None,
        _ => Some(c),
    };
    text.replace("\r\n", "\n")
        .chars()
        .filter_map(plain)
        .collect()
}
