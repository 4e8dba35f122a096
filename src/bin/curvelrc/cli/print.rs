//! All that the tool prints. Names come from files of unknown origin, so every line is escaped
//! here, on its way out.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crate::cli::progress::without_bar;
use crate::model::failure::{Context, Failure, Result};

/// Whether a character could steer a terminal, or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Writes unprintable characters as JSON does, so that JSON text keeps its meaning.
fn escaped_line(text: impl Display) -> String {
    let mut line = String::new();
    for c in text.to_string().chars() {
        if is_unprintable(c) {
            line += &format!("\\u{:04x}", u32::from(c));
        } else {
            line.push(c);
        }
    }
    line + "\n"
}

/// Prints one line on standard output. A reader that has left, such as `head`, is no error:
/// the command goes on, and its exit status still tells the outcome.
pub fn say(line: impl Display) -> Result {
    match without_bar(|| io::stdout().write_all(escaped_line(line).as_bytes())) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write to", Path::new("standard output")),
    }
}

/// Prints one line on standard error.
pub fn complain(line: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = without_bar(|| io::stderr().write_all(escaped_line(line).as_bytes()));
}

pub fn warn(line: impl Display) {
    complain(format_args!("curvelrc: warning: {line}"));
}

/// Prints a failure on standard error.
pub fn report(failure: &Failure) {
    complain(format_args!("curvelrc: {}", failure.message));
    for line in &failure.details {
        complain(format_args!("  {line}"));
    }
}
