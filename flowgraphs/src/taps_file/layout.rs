//! Finds the taps among a file's lines, and refuses layouts that have two readings.

use num_complex::Complex64;

use super::complex::{check_spacing, is_complex, tap};
use super::tokens::{Line, Token, is_value, unqualified};
use super::{Domain, Fault, Problem, excerpt};

/// Words that label a row of taps even without `=` or `:`.
const LABELS: [&str; 7] = ["taps", "h", "b", "coef", "coefs", "coeffs", "coefficients"];

/// Calls that Python source or output wraps a list in.
const WRAPPERS: [&str; 5] = ["array", "asarray", "list", "tuple", "tensor"];

pub(super) fn taps(lines: &[Line<'_>], domain: Domain) -> Result<Vec<Complex64>, Fault> {
    let taps = match row_named("restype", lines) {
        Some(restype) => designer_export(restype, lines, domain)?,
        None => below_headings(lines, domain)?,
    };
    if taps.is_empty() {
        return Err(Problem::NoTaps.into());
    }
    Ok(taps)
}

fn row_named<'a, 'b>(key: &str, lines: &'b [Line<'a>]) -> Option<&'b Line<'a>> {
    lines.iter().find(|line| has_key(line, key))
}

fn has_key(line: &Line<'_>, key: &str) -> bool {
    line.words()
        .next()
        .is_some_and(|word| word.eq_ignore_ascii_case(key))
}

/// Reads GNU Radio's filter-design export: `key,value` rows, one of which is `taps,…`.
fn designer_export(
    restype: &Line<'_>,
    lines: &[Line<'_>],
    domain: Domain,
) -> Result<Vec<Complex64>, Fault> {
    if restype.words().any(|word| word.eq_ignore_ascii_case("iir")) {
        return Err(Problem::Iir.at(restype.number));
    }
    let row = row_named("taps", lines).ok_or(Problem::NoTapsRow)?;
    for line in lines.iter().filter(|line| line.number > row.number) {
        if has_key(line, "taps") || line.words().next().is_some_and(is_value) {
            return Err(Problem::Unexpected(excerpt(line.text)).at(line.number));
        }
    }
    let mut row = row.clone();
    let key = row.tokens.iter().position(|token| token.word().is_some());
    row.tokens.drain(..key.map_or(0, |key| key + 1));
    let taps = values(std::slice::from_ref(&row), domain)?;

    // Pulse-shaping designs record the length asked for, which may be one short.
    let found = taps.len();
    match row_named("ntaps", lines).and_then(|line| line.words().nth(1)?.parse().ok()) {
        Some(declared) if found < declared => {
            Err(Problem::TooFew { declared, found }.at(row.number))
        }
        _ => Ok(taps),
    }
}

fn below_headings(lines: &[Line<'_>], domain: Domain) -> Result<Vec<Complex64>, Fault> {
    let (first, start) = lines
        .iter()
        .enumerate()
        .find_map(|(index, line)| Some((index, start_of_taps(&line.tokens)?)))
        .ok_or(Problem::NoTaps)?;
    let mut body = lines[first..].to_vec();
    body[0].tokens.drain(..start);
    let taps = values(&body, domain)?;
    if starts_list(&body[0].tokens) {
        return Ok(taps);
    }

    let (top, width) = (&body[0], body[0].words().count());
    if start == 0 && width > 1 && top.text.starts_with([',', ';']) {
        return Err(Problem::EmptyCell.at(top.number));
    }
    if let ([_], [.., heading]) = (&body[..], &lines[..first]) {
        let cells = heading
            .text
            .split([',', ';', '\t'])
            .filter(|cell| !cell.is_empty());
        if start == 0 && width > 1 && cells.count() == width {
            return Err(Problem::Table.at(top.number));
        }
    }
    if let [count, rest @ ..] = &taps[..]
        && width == 1
        && !rest.is_empty()
    {
        let labelled = start > 0 && !top.ends_in_comma();
        let counts_the_rest = *count == (rest.len() as f64).into()
            && !top.text.contains('.')
            && rest.len() > 2
            && rest.iter().any(|tap| tap.re.fract() != 0.0);
        if labelled || counts_the_rest {
            return Err(Problem::CountOrTap(excerpt(top.text)).at(top.number));
        }
    }
    Ok(taps)
}

/// Where the taps begin on a line, after any label, or `None` if the line is a heading.
fn start_of_taps(tokens: &[Token<'_>]) -> Option<usize> {
    let words = |from: usize| tokens[from..].iter().filter_map(Token::word);
    let mostly_values = |from| {
        let values = words(from).filter(|word| is_value(word)).count();
        values > 1 && 2 * values > words(from).count()
    };
    let value_at = |from: usize| {
        let mut rest = tokens[from..]
            .iter()
            .filter(|token| !matches!(token, Token::Separator(_)));
        rest.next().and_then(Token::word).is_some_and(is_value)
    };
    if starts_list(tokens) || value_at(0) {
        return Some(0);
    }
    let label = tokens.first().and_then(Token::word)?;
    let known = LABELS.iter().any(|known| label.eq_ignore_ascii_case(known));
    if let Some(assign) = tokens
        .iter()
        .position(|token| matches!(token, Token::Assign(_)))
    {
        let from = assign + 1;
        let lone_row = !tokens[from..]
            .iter()
            .any(|token| matches!(token, Token::Assign(_)));
        let row = value_at(from) && lone_row && (known || mostly_values(from));
        return (row || starts_list(&tokens[from..])).then_some(from);
    }
    if known && value_at(1) {
        return Some(1);
    }
    // A damaged first tap, such as `about 0.25`, must be reported and not skipped.
    let annotated =
        matches!(tokens, [_, Token::Word(word)] if word.contains('.') && tap(word).is_ok());
    (annotated || mostly_values(0)).then_some(0)
}

fn starts_list(tokens: &[Token<'_>]) -> bool {
    match tokens {
        [Token::Word(name), Token::Open('('), ..] => is_wrapper(name),
        [Token::Open(_), ..] => true,
        _ => false,
    }
}

fn is_wrapper(name: &str) -> bool {
    WRAPPERS.contains(&unqualified(name))
}

/// Reads lines that hold nothing but taps.
fn values(lines: &[Line<'_>], domain: Domain) -> Result<Vec<Complex64>, Fault> {
    for line in lines {
        if domain == Domain::Real
            && let Some(word) = line.words().find(|word| is_complex(word))
        {
            return Err(Problem::Complex(excerpt(word)).at(line.number));
        }
        if let Some(cell) = decimal_comma(line.text).or_else(|| quoted_comma(line.text)) {
            return Err(Problem::DecimalComma(excerpt(cell)).at(line.number));
        }
    }
    check_spacing(lines)?;
    let taps = match lines.first() {
        Some(line) if starts_list(&line.tokens) => list(lines)?,
        _ => row_or_column(lines)?,
    };
    match lines
        .iter()
        .rfind(|line| line.text.matches('"').count() % 2 == 1)
    {
        Some(line) => Err(Problem::Unclosed('"').at(line.number)),
        None => Ok(taps),
    }
}

/// Finds text such as `0,25` or `0,25,0,5`, which has another meaning in much of the world.
fn decimal_comma(text: &str) -> Option<&str> {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    text.split(|c: char| c.is_whitespace() || ";\"'=:".contains(c))
        .map(|cell| cell.trim_matches(','))
        .filter(|cell| cell.contains(',') && !cell.contains('.'))
        .find(|cell| {
            let parts: Vec<&str> = cell
                .split(',')
                .map(|part| part.trim_start_matches(['-', '+']))
                .collect();
            let (pairs, []) = parts.as_chunks() else {
                return false;
            };
            let decimals = !cell.contains(",-") || pairs.len() > 1;
            let numeric = pairs.iter().all(|[whole, fraction]| {
                digits(whole) && fraction.split(['e', 'E']).next().is_some_and(digits)
            });
            let likely = pairs.len() == 1
                || pairs.iter().all(|[whole, _]| *whole == "0")
                || pairs
                    .iter()
                    .any(|[_, fraction]| fraction.len() > 1 && fraction.starts_with('0'));
            decimals && numeric && likely
        })
}

/// Finds a quoted cell such as `"1,234.5"`, whose comma may group digits.
fn quoted_comma(text: &str) -> Option<&str> {
    text.split('"')
        .skip(1)
        .step_by(2)
        .find(|cell| cell.contains(',') && cell.replace(',', "").parse::<f64>().is_ok())
}

/// Checks that taps are all separated in the same way, one separator at a time.
#[derive(Default)]
struct Gaps {
    usual: Option<char>,
    /// The separators since the last tap, or `None` before the first.
    pending: Option<(char, usize)>,
}

impl Gaps {
    fn separator(&mut self, separator: char) {
        if let Some((_, count)) = self.pending {
            self.pending = Some((separator, count + 1));
        }
    }

    fn tap(&mut self) -> Result<(), Problem> {
        match self.pending.replace((' ', 0)) {
            Some((_, 2..)) => Err(Problem::EmptyCell),
            Some((gap, _)) if *self.usual.get_or_insert(gap) != gap => {
                Err(Problem::MixedSeparators)
            }
            _ => Ok(()),
        }
    }
}

/// Reads taps without brackets.
fn row_or_column(lines: &[Line<'_>]) -> Result<Vec<Complex64>, Fault> {
    let mut taps = Vec::new();
    for line in lines {
        let mut gaps = Gaps::default();
        for token in &line.tokens {
            let at = |problem: Problem| problem.at(line.number);
            match *token {
                Token::Word(word) => {
                    taps.push(tap(word).map_err(at)?);
                    gaps.tap().map_err(at)?;
                }
                Token::Separator(separator) => gaps.separator(separator),
                _ => return Err(at(Problem::Unexpected(token.quoted()))),
            }
        }
    }
    match lines.iter().find(|line| line.words().count() > 1) {
        Some(wide) if !is_one_row(lines) => Err(Problem::Table.at(wide.number)),
        _ => Ok(taps),
    }
}

/// Whether commas carry a row on from line to line, in a way that a table's trailing commas
/// could not.
fn is_one_row(lines: &[Line<'_>]) -> bool {
    let [earlier @ .., last] = lines else {
        return true;
    };
    let ragged = earlier
        .iter()
        .any(|line| line.words().count() != last.words().count());
    earlier.iter().all(Line::ends_in_comma)
        && (earlier.is_empty() || ragged || !last.ends_in_comma())
}

/// Reads one bracketed list. Nesting is allowed as long as only one level has several items.
fn list(lines: &[Line<'_>]) -> Result<Vec<Complex64>, Fault> {
    struct Level {
        bracket: char,
        line: usize,
        items: usize,
    }
    let (mut taps, mut gaps) = (Vec::new(), Gaps::default());
    let mut levels: Vec<Level> = Vec::new();
    let (mut has_axis, mut closed) = (false, false);
    for line in lines {
        let at = |problem: Problem| problem.at(line.number);
        let mut rest = &line.tokens[..];
        while let [token, after @ ..] = rest {
            rest = after;
            match (*token, after) {
                (Token::Separator(separator), _) => gaps.separator(separator),
                _ if closed => return Err(at(Problem::Unexpected(token.quoted()))),
                (Token::Word("dtype"), [Token::Assign(_), Token::Word(_), after @ ..]) => {
                    rest = after
                }
                (Token::Word(name), [Token::Open('('), ..]) if is_wrapper(name) => {}
                (Token::Word(_) | Token::Open(_), _) => {
                    if let Some(level) = levels.last_mut() {
                        level.items += 1;
                        if level.items == 2 && std::mem::replace(&mut has_axis, true) {
                            return Err(at(Problem::Table));
                        }
                    }
                    if let Token::Open(bracket) = *token {
                        levels.push(Level {
                            bracket,
                            line: line.number,
                            items: 0,
                        });
                    } else if let Some(word) = token.word() {
                        taps.push(tap(word).map_err(at)?);
                        gaps.tap().map_err(at)?;
                    }
                }
                (Token::Close(close), _) => {
                    match (levels.pop().map(|level| level.bracket), close) {
                        (Some('['), ']') | (Some('('), ')') | (Some('{'), '}') => {
                            closed = levels.is_empty()
                        }
                        _ => return Err(at(Problem::Unexpected(token.quoted()))),
                    }
                }
                (Token::Assign(_), _) => return Err(at(Problem::Unexpected(token.quoted()))),
            }
        }
    }
    match levels.last() {
        Some(level) => Err(Problem::Unclosed(level.bracket).at(level.line)),
        None => Ok(taps),
    }
}
