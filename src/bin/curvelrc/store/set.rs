//! The one set that a command works on: choosing it, and what is known of it before any block is read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use curvelrc::{Code, ErrorKind};

use crate::store::format::{Refusal, SetInfo};
use crate::store::handle::Handle;
use crate::store::label;
use crate::store::names;
use crate::store::search::scan::{Scan, ShardFile, Stray};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::{self, count};

/// A folder may hold any number of other files.
const MAX_IGNORED_LINES: usize = 10;

/// Where the shard files are.
#[derive(clap::Args)]
pub struct Source {
    /// Shard files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Which set, where there are several: its name, or the start of its id
    #[arg(long, value_name = "NAME|ID")]
    set: Option<String>,
}

/// A file that is no part of the set.
pub struct Ignored {
    pub path: PathBuf,
    pub reason: String,
}

pub struct Set {
    pub info: Arc<SetInfo>,
    pub code: Code,
    /// By index. A shard may have no file, or several.
    pub files: Vec<ShardFile>,
    pub ignored: Vec<Ignored>,
    /// What the set's files are called. It comes from those that are left, never from a header.
    pub stem: String,
    /// As in [`Scan`].
    pub folders: Vec<PathBuf>,
    pub header_bytes_read: u64,
}

impl Set {
    pub fn find(source: &Source) -> Result<Self> {
        let Scan {
            sets,
            strays,
            folders,
            bytes_read,
            ..
        } = Scan::new(&source.paths)?;
        if sets.is_empty() {
            return Err(nothing_found(strays));
        }
        let mut others: Vec<Found> = sets.into_values().map(Found::new).collect();
        others.sort_by_key(|found| found.info.created);
        let Found { info, files, .. } = others.remove(choose(&others, source.set.as_deref())?);

        let named = files
            .iter()
            .filter_map(|file| names::parse(file.path()).filter(|name| name.1 == file.index));
        let stem = commonest(named.map(|(stem, _)| stem)).map_or_else(
            || format!("set-{}", terminal::hex(&info.id[..4])),
            str::to_owned,
        );
        let code = build_code(&info)?;
        let mut set = Self {
            info,
            code,
            files,
            ignored: Vec::new(),
            stem,
            folders,
            header_bytes_read: bytes_read,
        };

        for other in &others {
            let relation = match other.info.name == set.info.name {
                true if other.info.created > set.info.created => "a NEWER version",
                true => "an older version",
                false => "another set",
            };
            let reason = format!("a shard of {relation}: {}", label::title(&other.info));
            let ignore = |file: &ShardFile| Ignored {
                path: file.path().into(),
                reason: reason.clone(),
            };
            set.ignored.extend(other.files.iter().map(ignore));
        }
        // Where another set of this name lives alone, a file with a ruined header is that set's.
        let folder = |file: &ShardFile| names::folder_of(file.path()).to_owned();
        let namesakes = others
            .iter()
            .flat_map(|other| &other.files)
            .filter(|file| set.index_by_name(file.path()).is_some());
        let theirs = &namesakes.map(folder).collect::<BTreeSet<_>>()
            - &set.files.iter().map(folder).collect();
        for stray in strays {
            set.adopt_or_ignore(stray, &theirs);
        }
        set.files.sort_by_key(|file| file.index);
        Ok(set)
    }

    /// A file that has lost both headers still counts if it has a shard's name. Trying its blocks
    /// is safe, since their checksums cover the set and the index.
    fn adopt_or_ignore(
        &mut self,
        Stray {
            path,
            reason,
            examined,
        }: Stray,
        theirs: &BTreeSet<PathBuf>,
    ) {
        let index = self
            .index_by_name(&path)
            .filter(|_| !theirs.contains(names::folder_of(&path)));
        match (index, examined) {
            (Some(index), Some((metadata, refusal @ (Refusal::Damaged | Refusal::Foreign)))) => {
                let is_certain =
                    refusal == Refusal::Damaged || metadata.len() == self.info.file_len();
                let (handle, set) = (Handle::new(path, false), self.info.clone());
                self.files.push(ShardFile {
                    handle,
                    metadata,
                    set,
                    index,
                    intact_headers: 0,
                    is_certain,
                });
            }
            _ => self.ignored.push(Ignored { path, reason }),
        }
    }

    /// A shard file whose permissions new files can follow.
    pub fn model(&self) -> &Metadata {
        let best = self
            .files
            .iter()
            .min_by_key(|file| (file.intact_headers == 0, file.metadata.mode()));
        &best.expect("a set is found by a file").metadata
    }

    /// The name that a shard's file should have.
    pub fn file_name(&self, index: usize) -> String {
        names::shard_name(&self.stem, index, self.info.shards)
    }

    /// The shard whose name this path has.
    pub fn index_by_name(&self, path: &Path) -> Option<usize> {
        let (_, index) = names::parse(path)?;
        (index < self.info.shards && path.ends_with(self.file_name(index))).then_some(index)
    }

    /// The shards that have no file of which this holds.
    pub fn shards_without(&self, holds: impl Fn(&ShardFile) -> bool) -> Vec<usize> {
        let present: BTreeSet<usize> = self
            .files
            .iter()
            .filter(|file| holds(file))
            .map(|file| file.index)
            .collect();
        (0..self.info.shards)
            .filter(|index| !present.contains(index))
            .collect()
    }

    /// The shards that have no file at all.
    pub fn missing(&self) -> Vec<usize> {
        self.shards_without(|_| true)
    }

    /// Fails if too many files are missing or cut, whatever the rest may hold.
    pub fn check_enough(&self) -> Result {
        let (stripes, shards, needed) =
            (self.info.stripes(), self.info.shards, self.info.data_shards);
        let lost = self.shards_without(|file| file.blocks() == stripes);
        if stripes == 0
            || (shards - lost.len() >= needed && self.code.is_recoverable(&lost, &lost)?)
        {
            return Ok(());
        }
        let (left, lost) = (shards - lost.len(), terminal::ranges(&lost));
        let why = match left < needed {
            true => format!("that leaves {left} of {shards}, and at least {needed} are needed"),
            false => format!("the {left} that are left do not determine the data"),
        };
        Err(self.unrecoverable(format!("shards {lost} are missing or cut: {why}")))
    }

    pub fn unrecoverable(&self, why: String) -> Failure {
        Failure::unrecoverable(format!("cannot recover \"{}\": {why}", self.info.name))
    }

    pub fn warn_of_ignored(&self) {
        describe_ignored(&self.ignored)
            .iter()
            .for_each(terminal::warn);
    }
}

/// The files of one set.
struct Found {
    /// What most of them say.
    info: Arc<SetInfo>,
    files: Vec<ShardFile>,
    /// How many different shards they are.
    shards: usize,
}

impl Found {
    fn new(files: Vec<ShardFile>) -> Self {
        let info = commonest(files.iter().map(|file| &file.set))
            .expect("a set is found by a file")
            .clone();
        let shards = files
            .iter()
            .map(|file| file.index)
            .collect::<BTreeSet<_>>()
            .len();
        Self {
            info,
            files,
            shards,
        }
    }

    /// Whether this is more than a few shards that strayed among another set's.
    fn is_substantial(&self) -> bool {
        self.shards >= self.info.data_shards || 2 * self.shards > self.info.shards
    }

    fn has_id(&self, start: &str) -> bool {
        !start.is_empty()
            && self
                .files
                .iter()
                .any(|file| terminal::hex(&file.set.id).starts_with(start))
    }

    fn describe(&self) -> String {
        let (title, date) = (label::title(&self.info), label::date(&self.info));
        format!(
            "{title}, encoded {date}: {} of {} shards",
            self.shards, self.info.shards
        )
    }
}

fn choose(sets: &[Found], wanted: Option<&str>) -> Result<usize> {
    let those = |holds: &dyn Fn(&Found) -> bool| {
        (0..sets.len())
            .filter(|&at| holds(&sets[at]))
            .collect::<Vec<_>>()
    };
    let listed = |failure: Failure| Err(failure.with_details(sets.iter().map(Found::describe)));
    let mut candidates = those(&|found| wanted.is_none_or(|name| found.info.name == name));
    if let Some(start) = wanted.filter(|_| candidates.is_empty()) {
        candidates = those(&|found| found.has_id(start));
        if candidates.is_empty() {
            return listed(Failure::error(format!(
                "no set has the name or id \"{start}\""
            )));
        }
    }
    if candidates.len() > 1 {
        candidates.retain(|&at| sets[at].is_substantial());
    }
    match candidates[..] {
        [only] => Ok(only),
        [] => listed(Failure::unrecoverable(
            "these are shards of different sets, and too few of each",
        )),
        _ => listed(Failure::error(format!(
            "found {} sets: choose one with --set NAME or --set ID",
            candidates.len()
        ))),
    }
}

fn build_code(info: &SetInfo) -> Result<Code> {
    let refuse = |why: &str| {
        Failure::error(format!(
            "cannot use the code \"{}\" of \"{}\": {why}",
            info.spec, info.name
        ))
    };
    let code = Code::new(&info.spec).map_err(|error| match error.kind() {
        ErrorKind::Spec => refuse(&error.to_string()),
        _ => error.into(),
    })?;
    let claimed = (info.shards, info.data_shards, info.granule);
    if !code.field_size().is_power_of_two()
        || claimed != (code.shards(), code.data_shards(), code.granule())
    {
        return Err(refuse("it does not have the sizes that the header claims"));
    }
    Ok(code)
}

fn nothing_found(strays: Vec<Stray>) -> Failure {
    // These may be sound shards, so nobody should be told that the data is gone.
    let may_be_sound = |stray: &Stray| match &stray.examined {
        Some((_, refusal)) => matches!(refusal, Refusal::Version(_)),
        None => names::parse(&stray.path).is_some(),
    };
    let fail = if strays.iter().any(may_be_sound) {
        Failure::error
    } else {
        Failure::unrecoverable
    };
    let ignored: Vec<_> = strays
        .into_iter()
        .map(|Stray { path, reason, .. }| Ignored { path, reason })
        .collect();
    fail("found no usable shard file").with_details(describe_ignored(&ignored))
}

/// One line for each reason.
fn describe_ignored(ignored: &[Ignored]) -> Vec<String> {
    let mut by_reason = BTreeMap::<_, Vec<_>>::new();
    for file in ignored {
        by_reason
            .entry(&file.reason)
            .or_default()
            .push(file.path.display());
    }
    let describe = |(reason, paths): (_, &Vec<_>)| match paths.len() - 1 {
        0 => format!("ignored {}: {reason}", paths[0]),
        more => format!("ignored {} and {more} more, each: {reason}", paths[0]),
    };
    let mut lines: Vec<_> = by_reason
        .iter()
        .take(MAX_IGNORED_LINES)
        .map(describe)
        .collect();
    let rest: usize = by_reason
        .values()
        .skip(MAX_IGNORED_LINES)
        .map(Vec::len)
        .sum();
    lines.extend((rest > 0).then(|| format!("ignored {}", count(rest, "more file"))));
    lines
}

fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0_usize) += 1);
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map(|(item, _)| item)
}
