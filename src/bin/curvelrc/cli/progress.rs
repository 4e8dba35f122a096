//! The progress bar. It shows on standard error if that is a terminal, and clears itself.

use std::cell::RefCell;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

thread_local! {
    /// The bar of the [`Overall`] that is under way. Only the main thread makes bars.
    static OVERALL: RefCell<Option<ProgressBar>> = const { RefCell::new(None) };
}

/// A bar for one pass over one file. Within an [`Overall`], the pass moves that bar instead.
pub fn progress(verb: &'static str, total_bytes: Option<u64>) -> ProgressBar {
    OVERALL
        .with_borrow(Clone::clone)
        .unwrap_or_else(|| new_bar(verb, total_bytes))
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

/// One bar for a run over many files.
pub struct Overall {
    bar: ProgressBar,
    verb: &'static str,
    files: usize,
    files_begun: usize,
    bytes_begun: u64,
}

impl Overall {
    /// Takes the length of each file.
    pub fn new(verb: &'static str, lengths: impl ExactSizeIterator<Item = u64>) -> Self {
        let files = lengths.len();
        let bar = new_bar(verb, Some(lengths.fold(0, u64::saturating_add)));
        OVERALL.set(Some(bar.clone()));
        Self {
            bar,
            verb,
            files,
            files_begun: 0,
            bytes_begun: 0,
        }
    }

    /// Moves on to a file of this length, however much of the last one was read.
    pub fn begin(&mut self, length: u64) {
        self.files_begun += 1;
        self.bar.set_position(self.bytes_begun);
        self.bar.set_message(format!(
            "{} {} of {}",
            self.verb, self.files_begun, self.files
        ));
        self.bytes_begun = self.bytes_begun.saturating_add(length);
    }
}

impl Drop for Overall {
    fn drop(&mut self) {
        OVERALL.set(None);
    }
}

/// Takes the overall bar off the screen while a line is printed.
pub fn without_bar<T>(print: impl FnOnce() -> T) -> T {
    match OVERALL.with_borrow(Clone::clone) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}
