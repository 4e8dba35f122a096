//! `decode --recursive`.
//!
//! Nothing may land outside the output. The subfolders come from listings, so each step of their
//! paths is a plain name. A stored name is made a plain one if it is not. That leaves links that
//! are there already: one in the place of a file is replaced, and one on the way to it is refused.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::Args;
use super::decoder::{Decoder, Target, in_the_way};
use crate::cli as terminal;
use crate::cli::{count, hex};
use crate::fs::folder::Folders;
use crate::fs::handle::{Identity, identity};
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::tree;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result};
use crate::model::names;
use crate::model::versions::is_leftover;
use crate::ops::every_set;

/// The most bytes that file systems allow in a name.
const MAX_FILE_NAME_LEN: usize = 255;

pub fn run(args: &Args) -> Result {
    let (tops, out) = (&args.source.paths, names::resolve(&args.out));
    let refusal = if args.out.as_os_str() == "-" || (out.exists() && !out.is_dir()) {
        Some("is no folder, and --recursive needs one")
    } else if tops.iter().any(|top| names::resolve(top) == out) {
        Some("holds the shard files: choose another --out")
    } else {
        None
    };
    if let Some(why) = refusal {
        return Err(Failure::error(format!("{} {why}", args.out.display())));
    }

    let mut in_need = 0;
    let is_output =
        |path: &Path| path.file_name() == out.file_name() && names::resolve(path) == out;
    let tally = every_set::run_on_trees(tops, is_output, |catalogue, tally| {
        let mut restorer = Restorer::new(args, catalogue);
        every_set::visit(
            catalogue,
            tally,
            ("decoding", Reading::Cached),
            |_, opened| {
                let (entry, set) = opened?;
                in_need += usize::from(restorer.restore(entry, &set)?);
                Ok("restored")
            },
        );
    })?;
    terminal::say(format_args!("decoded {}", tally.summary()))?;
    if in_need > 0 {
        terminal::warn(format_args!(
            "of those restored, {} had missing or damaged shard files: run `curvelrc repair --recursive --scrub`",
            count(in_need, "set")
        ));
    }
    tally.outcome()
}

/// Restores the sets of one subfolder.
struct Restorer<'a> {
    args: &'a Args,
    subfolder: &'a Path,
    folders: Folders,
    /// The newest set for each file name.
    owners: BTreeMap<OsString, &'a Entry>,
    /// The files written so far. Where case is ignored, two names can be one.
    written: BTreeSet<Identity>,
}

impl<'a> Restorer<'a> {
    fn new(args: &'a Args, catalogue: &'a Catalogue) -> Self {
        let mut sets: Vec<_> = catalogue
            .sets
            .iter()
            .filter(|set| !is_leftover(catalogue, set))
            .collect();
        sets.sort_by_key(|set| set.created);
        Self {
            args,
            subfolder: catalogue.subfolder.as_deref().unwrap_or(Path::new("")),
            folders: Folders::like(tree::model(&args.source.paths, catalogue, true)),
            owners: sets.into_iter().map(|set| (file_name(set), set)).collect(),
            written: BTreeSet::new(),
        }
    }

    /// Tells whether the set needs a repair.
    fn restore(&mut self, entry: &Entry, set: &Set) -> Result<bool> {
        let decoder = Decoder::new(set, self.args.salvage)?;
        let name = file_name(entry);
        if self
            .owners
            .get(&name)
            .is_some_and(|&owner| !std::ptr::eq(owner, entry))
        {
            return Err(Failure::error(format!(
                "a newer set has the same name, so this one is left out: decode it with --set {}",
                hex(&entry.id[..4])
            )));
        }
        self.check_no_link()?;
        let folder = self
            .folders
            .get(&tree::under(&self.args.out, self.subfolder))?;
        let path = folder.path().join(&name);
        let target = Target::at(path.clone())?;
        self.check_may_replace(&path)?;
        decoder.write_file(&folder, target, "decode it by itself, with --set")?;
        self.written
            .extend(path.symlink_metadata().map(|found| identity(&found)));

        terminal::say(format_args!(
            "decoded {} to {}",
            set.title(),
            path.display()
        ))?;
        if name != entry.name.as_os_str() {
            terminal::warn(format_args!(
                "the stored name \"{}\" is not fit for a file, which is called {} instead",
                entry.name,
                path.display()
            ));
        }
        Ok(decoder.damage() != (0, 0))
    }

    fn check_no_link(&self) -> Result {
        let steps = self
            .subfolder
            .ancestors()
            .filter(|step| !tree::is_top(step));
        match steps
            .map(|step| self.args.out.join(step))
            .find(|path| path.is_symlink())
        {
            None => Ok(()),
            Some(link) => Err(Failure::error(format!(
                "{} is a link, and nothing is written through one",
                link.display()
            ))),
        }
    }

    fn check_may_replace(&self, path: &Path) -> Result {
        let why = match path.symlink_metadata() {
            Err(_) => return Ok(()),
            Ok(found) if found.is_dir() => "is a folder, and in the way",
            Ok(_) if !self.args.force => return Err(in_the_way(path)),
            Ok(found) if self.written.contains(&identity(&found)) => {
                "was just restored from a set whose name differs only in case"
            }
            Ok(_) => return Ok(()),
        };
        Err(Failure::error(format!("{} {why}", path.display())))
    }
}

/// The stored name if it is one plain step of a path, and otherwise a tidied one.
fn file_name(set: &Entry) -> OsString {
    let name = set.distinct_name();
    let is_plain = |name: &OsStr| {
        let bytes = name.as_encoded_bytes();
        Path::new(name).file_name() == Some(name)
            && bytes.len() <= MAX_FILE_NAME_LEN
            && !bytes.contains(&0)
    };
    [name.into(), names::stem_for(name).into()]
        .into_iter()
        .find(|name: &OsString| is_plain(name))
        .unwrap_or_else(|| format!("set-{}", hex(&set.id[..4])).into())
}
