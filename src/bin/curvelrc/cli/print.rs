//! All that the tool prints. Names come from files of unknown origin, so every line is escaped
//! here, on its way out.

use std::fmt::Display;
use std::io;
use std::path::Path;

use super::progress::{self, without_bar};
use crate::fs::events::Event;
use crate::model::failure::{Context, Failure, Result};
use crate::model::words::is_unprintable;
use crate::sys::{Stream, os};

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
    match without_bar(|| os().print(Stream::Output, &escaped_line(line))) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.cannot("write to", Path::new("standard output")),
    }
}

/// Prints one line on standard error.
pub fn complain(line: impl Display) {
    // There is nowhere left to report a failure of this.
    let _ = without_bar(|| os().print(Stream::Error, &escaped_line(line)));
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

/// Shows what a run has to tell while it works.
pub fn event(event: Event) {
    match event {
        Event::Warning(message) => warn(message),
        Event::Failed(failure) => report(failure),
        Event::Waiting(folder) => complain(format_args!(
            "curvelrc: waiting for another run that is changing the same files in {}",
            folder.display()
        )),
        _ => progress::update(&event),
    }
}
