//! What a run has to tell before its report is ready: warnings, and how far it has come.

use std::fmt::Display;
use std::path::Path;
use std::sync::OnceLock;

use crate::model::failure::Failure;
use crate::model::ignored::{self, Ignored};

pub enum Event<'a> {
    Warning(&'a dyn Display),
    /// One file or subfolder of many has failed, and the run goes on.
    Failed(&'a Failure),
    /// Another run holds a lock in this folder.
    Waiting(&'a Path),
    /// A pass over one file begins, or the work on this many files.
    Begun {
        verb: &'static str,
        bytes: Option<u64>,
        files: Option<usize>,
    },
    /// The work moves on to a file of this length.
    NextFile(u64),
    Advanced(u64),
    Ended,
}

static LISTENER: OnceLock<fn(Event)> = OnceLock::new();

pub fn listen(listener: fn(Event)) {
    LISTENER.get_or_init(|| listener);
}

pub fn emit(event: Event) {
    if let Some(listener) = LISTENER.get() {
        listener(event);
    }
}

pub fn warn(message: impl Display) {
    emit(Event::Warning(&message));
}

pub fn warn_of_ignored(files: impl Iterator<Item = Ignored>) {
    ignored::describe(files).iter().for_each(warn);
}

/// Work that is under way. It ends when this is dropped.
pub struct Progress(());

impl Progress {
    pub fn of_pass(verb: &'static str, bytes: Option<u64>) -> Self {
        emit(Event::Begun {
            verb,
            bytes,
            files: None,
        });
        Self(())
    }

    pub fn of_files(verb: &'static str, lengths: impl ExactSizeIterator<Item = u64>) -> Self {
        let files = Some(lengths.len());
        let bytes = Some(lengths.fold(0, u64::saturating_add));
        emit(Event::Begun { verb, bytes, files });
        Self(())
    }

    pub fn next_file(&self, length: u64) {
        emit(Event::NextFile(length));
    }

    pub fn advance(&self, bytes: u64) {
        emit(Event::Advanced(bytes));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        emit(Event::Ended);
    }
}
