//! All that the tool prints. Names come from files of unknown origin, so every line is escaped
//! here, on its way out.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};

use crate::store::format::SetInfo;
use crate::terminal::failure::{Context, Result};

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
    match io::stdout().write_all(escaped_line(line).as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write to", Path::new("standard output")),
    }
}

/// Prints one line on standard error.
pub fn complain(line: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = io::stderr().write_all(escaped_line(line).as_bytes());
}

pub fn warn(line: impl Display) {
    complain(format_args!("curvelrc: warning: {line}"));
}

/// A bar on standard error if that is a terminal. It clears itself when dropped.
pub fn progress(verb: &'static str, total_bytes: Option<u64>) -> ProgressBar {
    let (bar, template) = match total_bytes {
        Some(total) => (
            ProgressBar::new(total),
            "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{msg} {bytes}, {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("both templates are valid");
    bar.with_style(style.progress_chars("=> "))
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// "1 shard", "2 shards".
pub fn count<N: Display>(number: N, noun: &str) -> String {
    let number = number.to_string();
    let ending = if number == "1" { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

/// "5 bytes", "1048576 bytes (1.00 MiB)".
pub fn size(bytes: u64) -> String {
    match bytes {
        0..1024 => count(bytes, "byte"),
        _ => format!("{bytes} bytes ({})", HumanBytes(bytes)),
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Ascending numbers in short: "0-3, 7".
pub fn ranges(numbers: &[usize]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// How a set is named to the user. The id is cut to what `--set` needs.
pub fn title(set: &SetInfo) -> String {
    format!(
        "\"{}\", {}, {}, set {}",
        set.name,
        size(set.length),
        set.spec,
        hex(&set.id[..4])
    )
}

/// When a set was encoded.
pub fn date(set: &SetInfo) -> impl Display {
    humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_nanos(set.created))
}
