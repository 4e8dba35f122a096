//! Cuts a spec into its family, keys and values, however a person typed or pasted it.

use crate::error::{Result, ensure, error, quote};

/// `text` in lower-case ASCII where it has a twin there, without the quotes around the whole.
pub(super) fn plain(text: &str) -> String {
    let plain: String = text.chars().map(plain_char).collect();
    let mut inner = plain.trim();
    while let Some(rest) = inner.strip_prefix('"').and_then(|r| r.strip_suffix('"')) {
        inner = rest.trim();
    }
    inner.to_owned()
}

fn plain_char(c: char) -> char {
    /// From a full-width form down to its ASCII twin.
    const WIDE: u32 = '！' as u32 - '!' as u32;
    let narrow = match c {
        '！'..='～' => char::from((c as u32 - WIDE) as u8),
        _ => c,
    };
    match narrow {
        ';' | '、' | '､' => ',',
        '−' | '‐' | '‑' | '–' => '-',
        '\'' | '`' | '‘' | '’' | '“' | '”' | '„' | '«' | '»' | '「' | '」' => '"',
        // A byte order mark, and blanks of no width.
        '\u{FEFF}' | '\u{200B}' | '\u{2060}' => ' ',
        other if other.is_whitespace() => ' ',
        other => other.to_ascii_lowercase(),
    }
}

/// The family of a [`plain`] spec, and the text of its keys. The short forms are written out.
pub(super) fn family(plain: &str) -> Result<Option<(String, String)>> {
    if let Some((family, keys)) = plain.split_once(':') {
        return Ok(Some((family.replace(' ', ""), keys.to_owned())));
    }
    if !plain.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(None);
    }
    let (counts, keys) = plain.split_at(value_len(plain));
    let counts = joined(counts)?;
    let parts: Vec<&str> = counts.split('+').collect();
    Ok(match parts[..] {
        _ if parts.contains(&"") => None,
        [k, m] => Some(("rs".into(), format!("k={k},m={m},{keys}"))),
        [k, groups, global] => Some((
            "lrc".into(),
            format!("k={k},groups={groups},global={global},{keys}"),
        )),
        _ => None,
    })
}

/// Takes the next key and its value off the front of `rest`.
pub(super) fn next_pair(rest: &mut &str) -> Result<Option<(String, String)>> {
    let text = rest.trim_start_matches([',', ' ']);
    if text.is_empty() {
        return Ok(None);
    }
    let malformed = |pair: &str| error!(Spec, "{} is not of the form key=value", quote(pair));
    let piece = text.split(',').next().unwrap_or(text);
    let (key, _) = piece.split_once('=').ok_or_else(|| malformed(piece))?;
    let after = &text[key.len() + 1..];
    let (value, tail) = after.split_at(value_len(after));
    *rest = tail;
    let key = joined(key)?;
    // A row's length is checked, so blanks may part its bytes.
    let value = match key.as_str() {
        "rows" => value.replace(' ', ""),
        _ => joined(value)?,
    };
    if key.is_empty() || value.is_empty() {
        return Err(malformed(&format!("{key}={value}")));
    }
    Ok(Some((key, value)))
}

/// The length of the value that `text` begins with. It ends at a comma, or at the blank before the
/// next key, which is the last word before an equals sign.
fn value_len(text: &str) -> usize {
    let piece = text.split(',').next().unwrap_or(text);
    let next_key = piece.split_once('=').map(|(before, _)| before.trim_end());
    let blank = next_key.and_then(|before| before.rfind(' '));
    blank.unwrap_or(piece.len())
}

/// `text` without its blanks, and with `^` for `**`.
fn joined(text: &str) -> Result<String> {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut clean = String::with_capacity(text.len());
    for word in text.split(' ') {
        // Joining `x^3 2` into `x^32` would name another code in silence.
        ensure!(
            !(clean.ends_with(is_digit) && word.starts_with(is_digit)),
            Spec,
            "a blank splits a number, before {}",
            quote(word)
        );
        clean.push_str(word);
    }
    Ok(clean.replace("**", "^"))
}
