//! Text files, as people's editors save them.

/// Decodes UTF-16 or UTF-8, or gives `None` for binary data. Other encodings' letters become
/// U+FFFD, which is harmless in a comment and is refused in a number.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => {
            let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
            Some(String::from_utf16_lossy(&units))
        }
        _ => None,
    };
    let mut text = match bytes {
        [0xFF, 0xFE, rest @ ..] | rest @ [b'{', 0, ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] | rest @ [0, b'{', ..] => utf16(rest, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS tools end a text file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\x1a').len());
    (!text.contains(|c: char| c.is_control() && !c.is_whitespace())).then_some(text)
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
