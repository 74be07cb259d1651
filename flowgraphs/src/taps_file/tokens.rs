//! Splits text into lines of words and punctuation, leaving out comments, quotes, blank rows
//! and Markdown fences.

use super::complex::{is_complex, spaced_length};
use super::{Fault, Problem, excerpt};

/// Bounds memory, while leaving room for two million taps and their separators.
const MAX_TOKENS: usize = 1 << 22;

/// What spreadsheets and data libraries write in place of a number, in lower case.
const PLACEHOLDERS: [&str; 12] = [
    "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "n/a", "na", "null", "none", "-", "?",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// A comma or a semicolon.
    Separator(char),
    /// An equals sign or a colon.
    Assign(char),
    Open(char),
    Close(char),
}

impl<'a> Token<'a> {
    pub(super) fn word(&self) -> Option<&'a str> {
        match *self {
            Self::Word(word) => Some(word),
            _ => None,
        }
    }

    /// The token as a message quotes it.
    pub(super) fn quoted(&self) -> String {
        match *self {
            Self::Word(word) => excerpt(word),
            Self::Separator(c) | Self::Assign(c) | Self::Open(c) | Self::Close(c) => c.into(),
        }
    }
}

/// A line with more on it than separators.
#[derive(Clone)]
pub(super) struct Line<'a> {
    /// Counted from 1.
    pub(super) number: usize,
    /// The line without its comment.
    pub(super) text: &'a str,
    pub(super) tokens: Vec<Token<'a>>,
}

impl<'a> Line<'a> {
    pub(super) fn words(&self) -> impl Iterator<Item = &'a str> {
        self.tokens.iter().filter_map(Token::word)
    }

    pub(super) fn ends_in_comma(&self) -> bool {
        self.tokens.last() == Some(&Token::Separator(','))
    }
}

pub(super) fn lines(text: &str) -> Result<Vec<Line<'_>>, Fault> {
    let mut lines = Vec::new();
    let mut budget = MAX_TOKENS;
    for (number, text) in (1..).zip(text.lines()) {
        let text = without_comment(text).trim().trim_end_matches('\\');
        if text.starts_with("```") {
            continue;
        }
        // A CSV writer marks a missing value in a single column with empty quotes.
        if text == "\"\"" && !lines.is_empty() {
            return Err(Problem::NotANumber(text.into()).at(number));
        }
        let tokens = tokens(text, budget).ok_or(Problem::TooLarge)?;
        budget -= tokens.len();
        if tokens
            .iter()
            .any(|token| !matches!(token, Token::Separator(_)))
        {
            lines.push(Line {
                number,
                text,
                tokens,
            });
        }
    }
    Ok(lines)
}

/// Cuts at `#`, `%` or `//`, except in a spreadsheet's `#N/A`, a percentage or a division.
fn without_comment(line: &str) -> &str {
    for (at, mark) in line.match_indices(['#', '%', '/']) {
        let (before, rest) = line.split_at(at);
        let after_digit = before.ends_with(|c: char| c.is_ascii_digit());
        let comment = match mark {
            "#" => !is_placeholder(&rest[..word_length(rest)]),
            "%" => !after_digit,
            _ => rest.starts_with("//") && !after_digit,
        };
        if comment {
            // A spreadsheet quotes a comment that holds a comma.
            return if before == "\"" { "" } else { before };
        }
    }
    line
}

/// Returns `None` if there are more than `budget` tokens.
fn tokens(mut text: &str, budget: usize) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::with_capacity(1);
    while let Some(c) = text.chars().next() {
        let length = spaced_length(text).unwrap_or_else(|| word_length(text).max(c.len_utf8()));
        match c {
            ',' | ';' => tokens.push(Token::Separator(c)),
            '=' | ':' => tokens.push(Token::Assign(c)),
            '[' | '(' | '{' => tokens.push(Token::Open(c)),
            ']' | ')' | '}' => tokens.push(Token::Close(c)),
            _ if ends_word(c) => {}
            _ => tokens.push(Token::Word(&text[..length])),
        }
        text = &text[length..];
        if let [
            ..,
            Token::Word(name),
            Token::Open('('),
            value @ Token::Word(_),
            Token::Close(')'),
        ] = tokens[..]
            && ["float", "complex"]
                .iter()
                .any(|kind| unqualified(name).starts_with(kind))
        {
            tokens.truncate(tokens.len() - 4);
            tokens.push(value);
        }
        // Python puts a complex number in parentheses.
        if let [
            ..,
            Token::Open('('),
            value @ Token::Word(word),
            Token::Close(')'),
        ] = tokens[..]
            && is_complex(word)
        {
            tokens.truncate(tokens.len() - 3);
            tokens.push(value);
        }
        if tokens.len() > budget {
            return None;
        }
    }
    Some(tokens)
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || ",;=:[](){}\"'".contains(c)
}

/// The bytes in the word that starts `text`. A mark that groups digits, as in `1'000`, stays in
/// its word, which is then refused instead of being read as two taps.
pub(super) fn word_length(text: &str) -> usize {
    let digit = |c: char| c.is_ascii_digit();
    let groups_digits = |at: usize, c: char| {
        matches!(c, '\'' | '\u{A0}' | '\u{202F}')
            && text[..at].ends_with(digit)
            && text[at + c.len_utf8()..]
                .bytes()
                .take_while(u8::is_ascii_digit)
                .count()
                == 3
    };
    text.char_indices()
        .find(|&(at, c)| ends_word(c) && !groups_digits(at, c))
        .map_or(text.len(), |(at, _)| at)
}

/// `array` for `np.array`.
pub(super) fn unqualified(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(_, last)| last)
}

fn is_placeholder(word: &str) -> bool {
    PLACEHOLDERS
        .iter()
        .any(|known| word.eq_ignore_ascii_case(known))
}

fn is_ellipsis(word: &str) -> bool {
    word == "..." || word == "…"
}

pub(super) fn starts_as_number(word: &str) -> bool {
    word.trim_start_matches(|c: char| !c.is_alphanumeric())
        .starts_with(char::is_numeric)
}

/// Whether `word` stands where a tap would, sound or damaged, and so cannot start a heading.
pub(super) fn is_value(word: &str) -> bool {
    let has_fraction = word.split_once('.').is_some_and(|(whole, fraction)| {
        whole.chars().count() <= 2 && fraction.starts_with(char::is_numeric)
    });
    starts_as_number(word)
        || has_fraction
        || word.parse::<f64>().is_ok()
        || is_placeholder(word)
        || is_ellipsis(word)
}

/// Reads one real number. C's `f` suffix is allowed.
pub(super) fn real(word: &str) -> Result<f64, Problem> {
    let parsed = word
        .parse::<f64>()
        .or_else(|_| word.strip_suffix('f').unwrap_or(word).parse());
    match parsed {
        Ok(tap) if tap.is_finite() => Ok(tap),
        Ok(_) => Err(Problem::NotFinite(excerpt(word))),
        Err(_) if is_ellipsis(word) => Err(Problem::Elided),
        Err(_) => Err(Problem::NotANumber(excerpt(word))),
    }
}
