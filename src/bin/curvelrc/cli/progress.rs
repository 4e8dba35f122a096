//! The progress bar. It shows on standard error if that is a terminal, and clears itself.

use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::fs::events::Event;
use crate::model::mutex::lock;
use crate::sys::os;

static SHOWN: Mutex<Option<Shown>> = Mutex::new(None);

/// Within the work on many files, a pass over one of them moves the same bar.
struct Shown {
    bar: ProgressBar,
    /// How many pieces of work have begun and not ended.
    depth: usize,
    verb: &'static str,
    files: usize,
    files_begun: usize,
    bytes_begun: u64,
}

pub fn update(event: &Event) {
    let mut guard = lock(&SHOWN);
    match (event, &mut *guard) {
        (&Event::Begun { verb, bytes, files }, None) if os().shows_progress() => {
            let (bar, files) = (new_bar(verb, bytes), files.unwrap_or(1));
            *guard = Some(Shown {
                bar,
                depth: 1,
                verb,
                files,
                files_begun: 0,
                bytes_begun: 0,
            });
        }
        (Event::Begun { .. }, Some(shown)) => shown.depth += 1,
        (Event::Ended, Some(Shown { depth: 1, .. })) => *guard = None,
        (Event::Ended, Some(shown)) => shown.depth -= 1,
        (&Event::Advanced(bytes), Some(shown)) => shown.bar.inc(bytes),
        (&Event::NextFile(length), Some(shown)) => {
            shown.files_begun += 1;
            shown.bar.set_position(shown.bytes_begun);
            shown.bar.set_message(format!(
                "{} {} of {}",
                shown.verb, shown.files_begun, shown.files
            ));
            shown.bytes_begun = shown.bytes_begun.saturating_add(length);
        }
        _ => {}
    }
}

fn new_bar(verb: &'static str, total_bytes: Option<u64>) -> ProgressBar {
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

/// Takes the bar off the screen while a line is printed.
pub fn without_bar<T>(print: impl FnOnce() -> T) -> T {
    let bar = lock(&SHOWN).as_ref().map(|shown| shown.bar.clone());
    match bar {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}
