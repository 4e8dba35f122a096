//! Reads the header of every file behind some paths, or in each subfolder of some trees.
//!
//! Trees mirror one another: a subfolder has the same path below the top on each disk. They are
//! scanned one subfolder at a time, and nothing is kept of one that is done.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};

use super::shard_file::{Opened, Reading};
use super::{events, paths};
use crate::model::catalogue::{Builder, Catalogue, Unread, hash};
use crate::model::failure::{Context, Failure, Result, none_of};
use crate::model::folders::{Folder, FolderId};
use crate::model::ignored::Flaw;
use crate::model::names;
use crate::sys::{Identity, Kind, is_exhaustion, is_gone, os, signals};

/// A path that is gone or unreadable may be a failed disk, so it is an error only if all are.
pub fn catalogue(paths: &[PathBuf]) -> Result<Catalogue> {
    let mut scanner = Scanner::default();
    for path in paths {
        let added = scanner.add_path(path)?;
        scanner.note(path, added);
    }
    scanner.finish(paths.len())
}

/// Gives `visit` the catalogue of each subfolder that any of the trees has, or why it can be read
/// in none. `is_output` is asked about each path.
pub fn each_subfolder(
    tops: &[PathBuf],
    is_output: impl Fn(&Path) -> bool,
    mut visit: impl FnMut(Result<Catalogue>) -> Result,
) -> Result {
    let is_file = |top: &&PathBuf| os().stat(top).is_ok_and(|found| found.kind != Kind::Folder);
    if let Some(file) = tops.iter().find(is_file) {
        return Err(Failure::error(format!(
            "{} is no folder: --recursive takes the top folder on each disk",
            file.display()
        )));
    }
    paths::walk(
        (0..tops.len()).collect(),
        |subfolder, listed_in: BTreeSet<usize>| {
            let paths: Vec<_> = tops
                .iter()
                .map(|top| names::under(top, subfolder))
                .collect();
            if let Some(path) = paths.iter().find(|path| is_output(path)) {
                events::warn(format_args!("skipped {}: it is the output", path.display()));
                return Ok(Vec::new());
            }
            let mut scanner = Scanner::default();
            scanner.builder.catalogue.subfolder = Some(subfolder.into());
            let ids: Vec<_> = paths.iter().map(|path| scanner.give(path)).collect();
            let mut below = BTreeMap::<_, BTreeSet<_>>::new();
            let (first, last): (Vec<_>, Vec<_>) =
                (0..tops.len()).partition(|top| listed_in.contains(top));
            for top in first.into_iter().chain(last) {
                scanner.is_alias = !listed_in.contains(&top);
                match scanner.add_folder(ids[top])? {
                    // Where a tree lacks the subfolder, the shards that belong there are simply missing.
                    Err(error) if is_gone(&error) && !names::is_top(subfolder) => {}
                    added => scanner.note(&paths[top], added),
                }
                for name in scanner.subfolders.drain(..) {
                    below.entry(name).or_default().insert(top);
                }
            }
            for (name, listing) in &mut below {
                let is_linked = |top: &usize| scanner.links.contains(&(ids[*top], name.clone()));
                listing.extend((0..tops.len()).filter(is_linked));
            }
            match scanner.finish(tops.len()) {
                Err(failure) if names::is_top(subfolder) => return Err(failure),
                catalogue => visit(catalogue)?,
            }
            Ok(below.into_iter().collect())
        },
    )
}

#[derive(Default)]
struct Scanner {
    builder: Builder,
    /// By identity or, for a folder that has none, by path.
    ids: BTreeMap<std::result::Result<Identity, PathBuf>, FolderId>,
    given: BTreeSet<FolderId>,
    /// In a tree: the folders in the one that was added last, and all links to folders.
    subfolders: Vec<OsString>,
    links: BTreeSet<(FolderId, OsString)>,
    /// Whether the folder at hand was not listed under this name. A disk that ignores case then opens
    /// another subfolder, whose sets do not belong here. It only adds to those that are known.
    is_alias: bool,
}

impl Scanner {
    fn id_of(&mut self, path: &Path) -> FolderId {
        let identity = paths::identity(if path.as_os_str().is_empty() {
            Path::new(".")
        } else {
            path
        });
        let key = identity.ok_or_else(|| path.components().collect());
        let new = || {
            self.builder.folders.add(Folder {
                path: path.into(),
                identity,
                ..Folder::default()
            })
        };
        *self.ids.entry(key).or_insert_with(new)
    }

    /// For a folder that the command line names.
    fn give(&mut self, path: &Path) -> FolderId {
        let id = self.id_of(path);
        if self.given.insert(id) {
            self.builder.folders.given.push(id);
        }
        id
    }

    fn note(&mut self, path: &Path, added: io::Result<()>) {
        let is_absent = added.as_ref().is_err_and(is_gone);
        if let Err(failure) = added.cannot("read", path) {
            self.builder.catalogue.unread.push(Unread {
                path: path.into(),
                failure,
                is_absent,
            });
        }
    }

    /// The inner error is that of a path that cannot be read.
    fn add_path(&mut self, path: &Path) -> Result<io::Result<()>> {
        let is_named_as_shard = names::parse(path).is_some();
        let kind = match os().stat(path) {
            Ok(found) => Some(found.kind),
            Err(_) if path.as_os_str() == "-" => {
                let folder = self.id_of(Path::new(""));
                self.builder
                    .add_stray(path.into(), folder, Flaw::Stream("standard input"));
                return Ok(Ok(()));
            }
            Err(_) if is_named_as_shard && paths::is_link(path) => None,
            Err(error) if is_named_as_shard => return Ok(Err(error)),
            Err(_) => Some(Kind::Folder),
        };
        if kind == Some(Kind::Folder) {
            let folder = self.give(path);
            return self.add_folder(folder);
        }
        let folder = self.id_of(path.parent().unwrap_or(path));
        self.add_file(folder, path.file_name().unwrap_or_default(), kind)
            .map(Ok)
    }

    /// A listing can miss a file that is renamed meanwhile, so the folder is listed twice.
    fn add_folder(&mut self, folder: FolderId) -> Result<io::Result<()>> {
        if self.builder.folders[folder].is_listed && self.builder.folders[folder].identity.is_some()
        {
            return Ok(Ok(()));
        }
        let (path, mut seen) = (self.builder.folders[folder].path.join("."), HashSet::new());
        for _ in 0..2 {
            let entries = os()
                .list(&path)
                .unwrap_or_else(|error| Box::new([Err(error)].into_iter()));
            for entry in entries {
                match entry {
                    Ok((name, kind)) if seen.insert(hash(&name)) => {
                        self.add_file(folder, &name, kind)?
                    }
                    Ok(_) => {}
                    Err(error) if is_exhaustion(&error) => return Err(error).cannot("read", &path),
                    Err(error) => {
                        self.builder.folders[folder].is_listed = is_gone(&error);
                        return Ok(Err(error));
                    }
                }
            }
        }
        self.builder.folders[folder].is_listed = true;
        Ok(Ok(()))
    }

    fn add_file(&mut self, folder: FolderId, name: &OsStr, kind: Option<Kind>) -> Result {
        signals::heed();
        let path = self.builder.folders[folder].path.join(name);
        // A later run that writes here removes a temporary file, so nothing may rest on one.
        if names::is_temporary(&path) {
            return Ok(());
        }
        let catalogue = &mut self.builder.catalogue;
        let header = Opened::new(&path, kind, Reading::Cached)?.and_then(|mut file| {
            let header = file.header();
            catalogue.bytes_read += file.bytes_read;
            header
        });
        match header {
            Ok(header) if self.is_alias && !self.builder.knows(&header.set) => {}
            Ok(header) => self.builder.add_shard(path, folder, header),
            Err(Flaw::Folder) if self.is_alias => {}
            Err(Flaw::Folder) if self.builder.catalogue.subfolder.is_some() => {
                self.subfolders.push(name.into())
            }
            Err(flaw) => {
                self.links
                    .extend(matches!(flaw, Flaw::LinkToFolder).then(|| (folder, name.into())));
                self.builder.add_stray(path, folder, flaw);
            }
        }
        Ok(())
    }

    fn finish(self, paths: usize) -> Result<Catalogue> {
        let unread = &self.builder.catalogue.unread;
        if unread.len() == paths {
            none_of(unread.iter().map(|path| path.failure.clone()))?;
        }
        Ok(self.builder.finish())
    }
}
