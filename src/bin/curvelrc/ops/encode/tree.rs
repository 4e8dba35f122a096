//! `encode --recursive`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::encoder::{Encoder, prepare};
use super::{Options, Show, Tally, disks};
use crate::fs::access::Access;
use crate::fs::events::{self, Event};
use crate::fs::folder::{Mirror, Outputs};
use crate::fs::paths;
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;
use crate::sys::{Identity, Kind, os};

/// Goes on past a file or a subfolder that fails.
pub fn encode(options: &Options, outputs: &mut Outputs, tally: &mut Tally, show: Show) -> Result {
    let top = source_of(options)?;
    let mirror = |subfolder: &Path| {
        Some(Mirror {
            top: top.into(),
            subfolder: subfolder.into(),
            is_copy: true,
        })
    };
    let clashes = clashes(top, options.outs)?;
    disks::check(options)?;
    // The outputs are made first, so that the walk knows them when it meets them.
    outputs.enter(mirror(Path::new("")));
    let _tops = prepare(options.outs, outputs)?;
    let identify = |out: &PathBuf| Ok(os().stat(out).cannot("read", out)?.identity);
    let walker = Walker {
        top,
        outputs: options.outs.iter().map(identify).collect::<Result<_>>()?,
        clashes,
    };
    paths::walk((), |subfolder, ()| {
        if !names::is_top(subfolder) {
            outputs.enter(mirror(subfolder));
        }
        let outs: Vec<_> = options
            .outs
            .iter()
            .map(|out| names::under(out, subfolder))
            .collect();
        let listed = (options
            .outs
            .iter()
            .try_for_each(|out| outputs.spelling.check(out, subfolder)))
        .and_then(|()| walker.check_mirrors(subfolder, &outs))
        .and_then(|()| walker.narrow_mirrors(subfolder, &outs))
        .and_then(|()| walker.list(subfolder));
        let (files, subfolders) = listed.unwrap_or_else(|failure| {
            events::emit(Event::Failed(&failure));
            tally.failed_folders += 1;
            Default::default()
        });
        if !files.is_empty() {
            match Encoder::new(options, &files, &outs, Some(subfolder), outputs) {
                Ok(encoder) => encoder.encode_each(tally, show),
                Err(failure) => {
                    events::emit(Event::Failed(&failure));
                    tally.failed += files.len();
                }
            }
        }
        Ok(subfolders.into_iter().map(|name| (name, ())).collect())
    })?;
    let is_empty = tally.encoded + tally.unchanged + tally.failed + tally.failed_folders == 0;
    match options
        .outs
        .iter()
        .find(|out| is_empty && disks::has_files_of_ours(out, true))
    {
        None => Ok(()),
        Some(out) => Err(Failure::error(format!(
            "{} has no files, although sets are stored in {}: is its disk mounted?",
            top.display(),
            out.display()
        ))),
    }
}

fn source_of<'a>(options: &Options<'a>) -> Result<&'a Path> {
    let [top] = options.files else {
        return Err(Failure::error(format!(
            "--recursive takes one folder, and {} paths were given",
            options.files.len()
        )));
    };
    if os().stat(top).cannot("read", top)?.kind != Kind::Folder {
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
    let resolved: Vec<_> = outs.iter().map(|out| paths::resolve(out)).collect();
    let source = paths::resolve(top);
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
        } else if !names::is_top(subfolder) && outs.iter().all(|out| paths::is_link(out)) {
            "in each output a link has its name, and no search would follow those"
        } else {
            return Ok(());
        };
        let path = names::under(self.top, subfolder);
        Err(Failure::error(format!(
            "cannot encode {}: {why}",
            path.display()
        )))
    }

    /// Takes from the mirrors that exist the readers that their subfolder no longer has.
    fn narrow_mirrors(&self, subfolder: &Path, outs: &[PathBuf]) -> Result {
        let source = names::under(self.top, subfolder);
        let access = Access::of(&source, &os().stat(&source).cannot("read", &source)?);
        let mut mirrors = outs
            .iter()
            .filter(|out| !names::is_top(subfolder) && paths::is_folder(out));
        mirrors.try_for_each(|out| {
            access
                .narrow(out)
                .map(drop)
                .cannot("restrict access to", out)
        })
    }

    /// The regular files in a subfolder, and the names of the folders in it, both sorted.
    fn list(&self, subfolder: &Path) -> Result<(Vec<PathBuf>, Vec<OsString>)> {
        let folder = names::under(self.top, subfolder);
        let (mut files, mut subfolders) = (Vec::new(), Vec::new());
        for entry in os().list(&folder).cannot("read", &folder)? {
            let (name, kind) = entry.cannot("read", &folder)?;
            let path = folder.join(&name);
            let is_output =
                || paths::identity(&path).is_some_and(|found| self.outputs.contains(&found));
            let skip = |what| events::warn(format_args!("skipped {}: {what}", path.display()));
            match kind
                .map_or_else(|| os().lstat(&path).map(|found| found.kind), Ok)
                .cannot("read", &path)?
            {
                Kind::File => files.push(path),
                Kind::Folder if is_output() => skip("it is an output"),
                Kind::Folder => subfolders.push(name),
                Kind::Link => skip("a link"),
                _ => skip("a special file"),
            }
        }
        files.sort_unstable();
        subfolders.sort_unstable();
        Ok((files, subfolders))
    }
}
