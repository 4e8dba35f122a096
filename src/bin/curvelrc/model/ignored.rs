//! Files that a command leaves alone, and how it says so.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use super::failure::Failure;
use super::folders::FolderId;
use super::format::Refusal;
use super::names;
use super::words::count;

/// A folder may hold any number of other files.
const MAX_LINES: usize = 10;

/// Why a path gives no header.
#[derive(Clone)]
pub enum Flaw {
    Header(Refusal),
    /// It cannot be opened, or not even told from a folder.
    Unreadable(String),
    /// It opens, and the places of its headers cannot be read.
    BadSector(String),
    /// A symbolic link whose target is gone, or that leads round in a loop.
    Dangling,
    /// It was listed, and is gone.
    Vanished,
    Folder,
    LinkToFolder,
    /// A pipe, a socket or a device, in a word or two.
    Stream(&'static str),
}

impl Flaw {
    /// Whether a sound shard may be behind it, so that nobody should be told that the data is gone.
    pub fn may_hide_a_shard(&self) -> bool {
        matches!(
            self,
            Self::Header(Refusal::Version(_))
                | Self::Unreadable(_)
                | Self::BadSector(_)
                | Self::Vanished
                | Self::Stream(_)
        )
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Header(refusal) => refusal.fmt(f),
            Self::Unreadable(error) | Self::BadSector(error) => error.fmt(f),
            Self::Dangling => write!(f, "a link whose target is gone"),
            Self::Vanished => write!(f, "it was removed or renamed during this run"),
            Self::Folder => write!(
                f,
                "a folder, and only those named are searched without --recursive"
            ),
            Self::LinkToFolder => write!(
                f,
                "a link to a folder, which is searched only if it is named"
            ),
            Self::Stream(kind) => {
                write!(f, "{kind}, but shards must be files: save it to one first")
            }
        }
    }
}

/// A path that gives no header.
#[derive(Clone)]
pub struct Stray {
    pub path: PathBuf,
    pub folder: FolderId,
    pub flaw: Flaw,
}

impl Stray {
    /// That of the shard which it is named like.
    pub fn stem(&self) -> Option<&str> {
        names::stem_of(&self.path)
    }
}

/// A file that is no part of the set.
#[derive(Clone)]
pub struct Ignored {
    pub path: PathBuf,
    pub folder: FolderId,
    pub reason: String,
}

impl From<&Stray> for Ignored {
    fn from(stray: &Stray) -> Self {
        Self {
            path: stray.path.clone(),
            folder: stray.folder,
            reason: stray.flaw.to_string(),
        }
    }
}

/// One line for each reason.
pub fn describe(ignored: impl Iterator<Item = Ignored>) -> Vec<String> {
    let mut by_reason = BTreeMap::new();
    for Ignored { path, reason, .. } in ignored {
        let (_, files) = by_reason.entry(reason).or_insert((path, 0_usize));
        *files += 1;
    }
    let describe = |(reason, (first, files)): (_, &(PathBuf, usize))| match files - 1 {
        0 => format!("ignored {}: {reason}", first.display()),
        more => format!(
            "ignored {} and {more} more, each: {reason}",
            first.display()
        ),
    };
    let mut lines: Vec<_> = by_reason.iter().take(MAX_LINES).map(describe).collect();
    let rest: usize = by_reason
        .values()
        .skip(MAX_LINES)
        .map(|(_, files)| files)
        .sum();
    lines.extend((rest > 0).then(|| format!("ignored {}", count(rest, "more file"))));
    lines
}

/// The failure for paths that hold these files and no set.
pub fn nothing_found(strays: &[Stray]) -> Failure {
    // These may be sound shards, so nobody should be told that the data is gone.
    let may_be_sound = |stray: &Stray| match &stray.flaw {
        Flaw::Header(refusal) => matches!(refusal, Refusal::Version(_)),
        Flaw::Stream(_) | Flaw::Vanished | Flaw::Unreadable(_) | Flaw::BadSector(_) => true,
        _ => names::parse(&stray.path).is_some(),
    };
    let message = "found no usable shard file";
    let failure = match strays.iter().any(may_be_sound) {
        true => Failure::error(message),
        false => Failure::unrecoverable(message),
    };
    failure.with_details(describe(strays.iter().map(Ignored::from)))
}
