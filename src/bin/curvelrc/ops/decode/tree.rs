//! `decode --recursive`.
//!
//! Nothing may land outside the output. The subfolders come from listings, so each step of their
//! paths is a plain name. A stored name is made a plain one if it is not. That leaves links that
//! are there already: one in the place of a file is replaced, and one on the way to it is refused.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::decoder::{Decoder, Target, in_the_way};
use super::{Options, Show};
use crate::fs::events::warn;
use crate::fs::folder::{Mirror, Outputs, Purpose};
use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result};
use crate::model::names::{self, MAX_FILE_NAME_LEN};
use crate::model::versions::{is_leftover, winner_over};
use crate::model::words::{count, hex};
use crate::ops::every_set::{self, Tally};
use crate::sys::{Kind, os};

pub fn run(options: &Options, show: Show) -> Result<Tally> {
    let (tops, out) = (options.paths, paths::resolve(options.out));
    let refusal = if options.out.as_os_str() == "-"
        || os()
            .stat(&out)
            .is_ok_and(|found| found.kind != Kind::Folder)
    {
        Some("is no folder, and --recursive needs one")
    } else if tops.iter().any(|top| paths::resolve(top) == out) {
        Some("holds the shard files: choose another --out")
    } else {
        None
    };
    if let Some(why) = refusal {
        return Err(Failure::error(format!("{} {why}", options.out.display())));
    }

    let (mut in_need, mut outputs) = (0, Outputs::new(Purpose::UserFiles));
    let is_output =
        |path: &Path| path.file_name() == out.file_name() && paths::resolve(path) == out;
    let tally = every_set::run(tops, true, is_output, |catalogue, tally| {
        outputs.enter(Mirror::among(tops, catalogue.subfolder.as_deref(), true));
        let mut restorer = Restorer::new(options, catalogue, &mut outputs);
        every_set::visit(
            catalogue,
            tally,
            ("decoding", Reading::Cached),
            |_, opened| {
                let (entry, set) = opened?;
                in_need += usize::from(restorer.restore(entry, &set, show)?);
                Ok("restored")
            },
        );
    })?;
    if in_need > 0 {
        warn(format_args!(
            "of those restored, {} had missing or damaged shard files: run `curvelrc repair --recursive --scrub`",
            count(in_need, "set")
        ));
    }
    Ok(tally)
}

/// Restores the sets of one subfolder.
struct Restorer<'a> {
    options: &'a Options<'a>,
    subfolder: &'a Path,
    outputs: &'a mut Outputs,
    /// For each file name, the newest set that has not lost to another version.
    owners: BTreeMap<OsString, &'a Entry>,
    /// Whether the way to the subfolder is free of links, once that has been asked.
    way: Option<Result>,
}

impl<'a> Restorer<'a> {
    fn new(options: &'a Options, catalogue: &'a Catalogue, outputs: &'a mut Outputs) -> Self {
        let mut sets: Vec<_> = catalogue
            .sets
            .iter()
            .filter(|set| !is_leftover(catalogue, set))
            .collect();
        sets.sort_by_key(|set| (winner_over(catalogue, set).is_none(), set.created));
        Self {
            options,
            subfolder: catalogue.subfolder.as_deref().unwrap_or(Path::new("")),
            outputs,
            owners: sets.into_iter().map(|set| (file_name(set), set)).collect(),
            way: None,
        }
    }

    /// Tells whether the set needs a repair.
    fn restore(&mut self, entry: &Entry, set: &Set, show: Show) -> Result<bool> {
        let Options {
            out,
            force,
            salvage,
            ..
        } = *self.options;
        let name = file_name(entry);
        let is_owner = self
            .owners
            .get(&name)
            .is_none_or(|&owner| std::ptr::eq(owner, entry));
        let decoder = Decoder::new(set, salvage && is_owner)?;
        if !is_owner {
            let which = if entry.decodes() {
                "a newer"
            } else {
                "another"
            };
            let message = format!(
                "{which} set has the same name, so this one is left out: decode it with --set {}",
                hex(&entry.id[..4])
            );
            return Err(if entry.decodes() {
                Failure::error(message)
            } else {
                set.unrecoverable(message)
            });
        }
        self.way
            .get_or_insert_with(|| check_no_link(out, self.subfolder))
            .clone()?;
        let folder = self.outputs.get(&names::under(out, self.subfolder))?;
        let path = folder.path().join(&name);
        let target = Target::at(path.clone())?;
        self.outputs
            .spelling
            .check(out, &self.subfolder.join(&name))?;
        match paths::look(&path)? {
            Some(found) if found.kind == Kind::Folder => {
                return Err(Failure::error(format!(
                    "{} is a folder, and in the way",
                    path.display()
                )));
            }
            Some(_) if !force => return Err(in_the_way(&path)),
            _ => decoder.write_file(&folder, target, "decode it by itself, with --set")?,
        }
        show(set, &path)?;
        if name != entry.name.as_os_str() {
            warn(format_args!(
                "the stored name \"{}\" is not fit for a file, which is called {} instead",
                entry.name,
                path.display()
            ));
        }
        Ok(decoder.damage() != (0, 0))
    }
}

fn check_no_link(out: &Path, subfolder: &Path) -> Result {
    let steps = subfolder.ancestors().filter(|step| !names::is_top(step));
    match steps
        .map(|step| out.join(step))
        .find(|path| paths::is_link(path))
    {
        None => Ok(()),
        Some(link) => Err(Failure::error(format!(
            "{} is a link, and nothing is written through one",
            link.display()
        ))),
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
