//! `encode --recursive`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use curvelrc::Code;

use super::encoder::{Encoder, prepare};
use super::{Args, Tally};
use crate::cli as terminal;
use crate::fs::folder::Model;
use crate::fs::handle::{Identity, identity};
use crate::fs::tree;
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;

/// Fails only before any work. After that it goes on past a file or a subfolder that fails.
pub fn encode(args: &Args, code: &Code, tally: &mut Tally) -> Result {
    let top = source_of(args)?;
    let model = |subfolder: &Path| Model {
        top: top.into(),
        subfolder: subfolder.into(),
        is_copy: true,
    };
    let clashes = clashes(top, &args.out)?;
    // The outputs are made first, so that the walk knows them when it meets them.
    let _outputs = prepare(&args.out, Some(&model(Path::new(""))))?;
    let identify = |out: &PathBuf| Ok(identity(&out.metadata().cannot("read", out)?));
    let walker = Walker {
        top,
        outputs: args.out.iter().map(identify).collect::<Result<_>>()?,
        clashes,
    };
    tree::walk(|subfolder| {
        let outs: Vec<_> = args
            .out
            .iter()
            .map(|out| tree::under(out, subfolder))
            .collect();
        let listed = walker
            .check_mirrors(subfolder, &outs)
            .and_then(|()| walker.list(subfolder));
        let (files, subfolders) = listed.unwrap_or_else(|failure| {
            terminal::report(&failure);
            tally.failed_folders += 1;
            Default::default()
        });
        if !files.is_empty() {
            match Encoder::new(args, code, &files, &outs, Some(&model(subfolder))) {
                Ok(encoder) => encoder.encode_each(tally),
                Err(failure) => {
                    terminal::report(&failure);
                    tally.failed += files.len();
                }
            }
        }
        Ok(subfolders)
    })
}

fn source_of(args: &Args) -> Result<&Path> {
    let [top] = &args.files[..] else {
        return Err(Failure::error(format!(
            "--recursive takes one folder, and {} paths were given",
            args.files.len()
        )));
    };
    if !top.metadata().cannot("read", top)?.is_dir() {
        let top = top.display();
        return Err(Failure::error(format!(
            "{top} is no folder, and --recursive takes one"
        )));
    }
    Ok(top)
}

/// The subfolders whose mirror would be the source itself. There is one if an output holds the
/// source. Fails if the trees would be mixed from the top.
fn clashes(top: &Path, outs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let resolved: Vec<_> = outs.iter().map(|out| names::resolve(out)).collect();
    let source = names::resolve(top);
    for (out, own) in outs.iter().zip(&resolved) {
        let what = if *own == source {
            "the source itself"
        } else if resolved
            .iter()
            .any(|other| other != own && own.starts_with(other))
        {
            "inside another output"
        } else {
            continue;
        };
        return Err(Failure::error(format!(
            "the output {} is {what}",
            out.display()
        )));
    }
    let inside = resolved
        .iter()
        .filter_map(|out| source.strip_prefix(out).ok());
    Ok(inside.map(PathBuf::from).collect())
}

struct Walker<'a> {
    top: &'a Path,
    outputs: BTreeSet<Identity>,
    clashes: Vec<PathBuf>,
}

impl Walker<'_> {
    /// Fails if shards in these folders would be in danger, or would not be found again.
    fn check_mirrors(&self, subfolder: &Path, outs: &[PathBuf]) -> Result {
        let why = if names::is_temporary(subfolder) {
            "it is named like a temporary file, which a later run would remove"
        } else if self.clashes.iter().any(|clash| clash == subfolder) {
            "its shards would land in the source"
        } else if !tree::is_top(subfolder) && outs.iter().all(|out| out.is_symlink()) {
            "in each output a link has its name, and no search would follow those"
        } else {
            return Ok(());
        };
        let path = tree::under(self.top, subfolder);
        Err(Failure::error(format!(
            "cannot encode {}: {why}",
            path.display()
        )))
    }

    /// The regular files in a subfolder, sorted, and the names of the folders in it.
    fn list(&self, subfolder: &Path) -> Result<(Vec<PathBuf>, Vec<OsString>)> {
        let folder = tree::under(self.top, subfolder);
        let (mut files, mut subfolders) = (Vec::new(), Vec::new());
        for entry in folder.read_dir().cannot("read", &folder)? {
            let entry = entry.cannot("read", &folder)?;
            let path = entry.path();
            let is_output = || {
                entry
                    .metadata()
                    .is_ok_and(|found| self.outputs.contains(&identity(&found)))
            };
            let skip = |what| terminal::warn(format_args!("skipped {}: {what}", path.display()));
            match entry.file_type().cannot("read", &path)? {
                kind if kind.is_file() => files.push(path),
                kind if kind.is_dir() && is_output() => skip("it is an output"),
                kind if kind.is_dir() => subfolders.push(entry.file_name()),
                kind if kind.is_symlink() => skip("a link"),
                _ => skip("a special file"),
            }
        }
        files.sort_unstable();
        Ok((files, subfolders))
    }
}
