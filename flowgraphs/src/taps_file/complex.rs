//! Complex taps: `1-2j`, NumPy's padded `1.  -2.5j`, and MATLAB's `1 - 2i`.

use num_complex::Complex64;

use super::tokens::{Line, Token, real, starts_as_number, word_length};
use super::{Fault, Problem, excerpt};

const UNITS: [char; 2] = ['j', 'i'];

pub(super) fn is_complex(word: &str) -> bool {
    starts_as_number(word) && word.ends_with(UNITS)
}

/// The bytes in the complex number that starts `text`, if spaces set its two parts apart.
pub(super) fn spaced_length(text: &str) -> Option<usize> {
    let (first, rest) = text.split_at(word_length(text));
    let (first, rest) = match first.strip_suffix(['+', '-']) {
        Some(first) => (first, rest),
        None => (
            first,
            rest.trim_start_matches(' ').strip_prefix(['+', '-'])?,
        ),
    };
    let rest = rest.trim_start_matches(' ');
    let (second, after) = rest.split_at(word_length(rest));
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    (is_number(first) && is_number(second.strip_suffix(UNITS)?)).then_some(text.len() - after.len())
}

/// Refuses `1 -2j` where spaces alone separate taps, unless every tap has both of its parts.
pub(super) fn check_spacing(lines: &[Line<'_>]) -> Result<(), Fault> {
    let tokens = || lines.iter().flat_map(|line| &line.tokens);
    let separated = tokens().any(|token| matches!(token, Token::Separator(_)));
    let lone_part = |word: &str| real(word.trim_end_matches(UNITS)).is_ok();
    let is_row = lines.iter().any(|line| line.words().count() > 1);
    if separated || !is_row || !tokens().filter_map(Token::word).any(lone_part) {
        return Ok(());
    }
    for line in lines {
        if let Some(word) = line.words().find(|word| word.split(' ').count() == 2) {
            return Err(Problem::OneTapOrTwo(excerpt(word)).at(line.number));
        }
    }
    Ok(())
}

/// Reads one tap, real or complex.
pub(super) fn tap(word: &str) -> Result<Complex64, Problem> {
    let Some(parts) = word.strip_suffix(UNITS).filter(|_| is_complex(word)) else {
        return real(word).map(Complex64::from);
    };
    // Older NumPy saves `1+-2j`.
    let parts = parts.replace(' ', "").replace("+-", "-");
    let signs = parts.rmatch_indices(['+', '-']).map(|(at, _)| at);
    let mut signs = signs.filter(|at| !parts[..*at].ends_with(['e', 'E']));
    let (re, im) = parts.split_at(signs.next().unwrap_or(0));
    let part = |part| {
        real(part).map_err(|problem| match problem {
            Problem::NotFinite(_) => Problem::NotFinite(excerpt(word)),
            _ => Problem::NotANumber(excerpt(word)),
        })
    };
    let re = if re.is_empty() { 0.0 } else { part(re)? };
    Ok(Complex64::new(re, part(im)?))
}
