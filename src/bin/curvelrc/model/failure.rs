//! Why a command did not succeed, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::path::Path;

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// An exit status other than success. A greater one is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Repairable = 1,
    Error = 2,
    Unrecoverable = 3,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
    /// Lines to print beneath the message.
    pub details: Vec<String>,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self {
            status,
            message: message.to_string(),
            details: Vec::new(),
        }
    }

    /// Bad usage, or an I/O error.
    pub fn error(message: impl Display) -> Self {
        Self::new(Status::Error, message)
    }

    pub fn unrecoverable(message: impl Display) -> Self {
        Self::new(Status::Unrecoverable, message)
    }

    pub fn with_details(mut self, details: impl IntoIterator<Item = String>) -> Self {
        self.details.extend(details);
        self
    }

    /// The worse of two failures, with the other told beneath it.
    pub fn and(self, other: Self) -> Self {
        let (worse, lesser) = match other.status > self.status {
            true => (other, self),
            false => (self, other),
        };
        worse
            .with_details([lesser.message])
            .with_details(lesser.details)
    }

    /// Makes the message name the file or set that it is about, for a run over many.
    pub fn about(mut self, name: &str) -> Self {
        let quoted = format!("\"{name}\"");
        if !self.message.contains(&quoted) {
            self.message = format!("{quoted}: {}", self.message);
        }
        self
    }
}

/// Succeeds if both did, and otherwise tells of each that failed.
pub fn both(first: Result, second: Result) -> Result {
    match (first, second) {
        (Err(first), Err(second)) => Err(first.and(second)),
        (first, second) => first.and(second),
    }
}

/// Succeeds if there are no failures, and otherwise tells of each.
pub fn none_of(failures: impl IntoIterator<Item = Failure>) -> Result {
    let failure = failures.into_iter().reduce(Failure::and);
    failure.map_or(Ok(()), Err)
}

impl From<curvelrc::Error> for Failure {
    fn from(error: curvelrc::Error) -> Self {
        match error.kind() {
            curvelrc::ErrorKind::Unrecoverable => Self::unrecoverable(error),
            _ => Self::error(error),
        }
    }
}

pub trait Context<T> {
    /// Turns an I/O error into "cannot VERB PATH: cause".
    fn cannot(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn cannot(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::error(format!("cannot {verb} {}: {error}", path.display())))
    }
}
