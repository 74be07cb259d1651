//! Reads FIR taps from a text file, in the forms that people and their tools save.
//!
//! The taps may be one row, one column, a bracketed list as Python, NumPy, MATLAB or C writes
//! it, or an export from GNU Radio's filter designer. Comments and headings are skipped. A file
//! that could be read in two ways is refused.

mod layout;
#[cfg(test)]
mod tests;
mod tokens;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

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
        "`{0}` is complex, and `sidecore filter` needs real taps. Use a real design, such as \
         band-pass instead of complex band-pass."
    )]
    Complex(String),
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
    parse(path).map_err(|Fault(line, problem)| TapsFileError {
        path: path.to_owned(),
        line,
        problem,
    })
}

fn parse(path: &Path) -> Result<Vec<f64>, Fault> {
    let text = normalise(&decode(&load(path)?)?);
    if text.trim().is_empty() {
        return Err(Problem::Empty.into());
    }
    layout::taps(&tokens::lines(&text)?)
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

/// Decodes UTF-16 or UTF-8. Other encodings' letters become U+FFFD, which is harmless in a
/// comment and is refused in a number.
fn decode(bytes: &[u8]) -> Result<String, Problem> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => {
            let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
            Ok(String::from_utf16_lossy(&units))
        }
        _ => Err(Problem::Binary),
    };
    let mut text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS tools end a text file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains(|c: char| c.is_control() && !c.is_whitespace()) {
        return Err(Problem::Binary);
    }
    Ok(text)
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

/// The start of `text`, short enough to quote in a message.
fn excerpt(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
