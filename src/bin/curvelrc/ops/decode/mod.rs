//! `decode`.

mod decoder;
pub mod tree;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use self::decoder::{Decoder, Target, in_the_way};
use super::choice::Chosen;
use crate::fs::events::warn;
use crate::fs::folder::{Outputs, Purpose};
use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::failure::{Failure, Result};
use crate::model::names;
use crate::sys::{Kind, Open, Stream, os};

pub struct Options<'a> {
    pub paths: &'a [PathBuf],
    pub out: &'a Path,
    pub force: bool,
    pub salvage: bool,
}

/// Takes each set that has been written to a file, and the path of that file.
pub type Show<'a> = &'a dyn Fn(&Set, &Path) -> Result;

pub fn one(options: &Options, wanted: Option<&OsStr>, show: Show) -> Result {
    let out = options.out;
    let is_stdout = out.as_os_str() == "-";
    let existing = os().stat(out).ok().filter(|_| !is_stdout);
    let target = (!is_stdout)
        .then(|| Target::at(paths::follow(out)))
        .transpose()?;
    if !is_stdout {
        check_target(
            out,
            existing.as_ref().map(|found| found.kind),
            options.force,
        )?;
    }
    let chosen = Chosen::find(options.paths, wanted, Reading::Cached, "")?;
    chosen.warn_of_ignored();
    let set = &chosen.set;
    if let Some(existing) = &existing
        && set
            .files
            .iter()
            .any(|file| file.metadata.identity == existing.identity)
    {
        return Err(Failure::error(format!(
            "{} is one of the shard files",
            out.display()
        )));
    }

    let decoder = Decoder::new(set, options.salvage)?;
    match target {
        None => decoder.stream(os().stream(Stream::Output), Path::new("standard output"))?,
        Some(_) if existing.is_some_and(|found| found.kind != Kind::File) => {
            decoder.stream(os().open(out, Open::Write), out)?;
        }
        Some(target) => {
            let folder = Outputs::new(Purpose::UserFiles).get(names::folder_of(&target.path))?;
            decoder.write_file(&folder, target, "choose another --out")?;
            show(set, out)?;
        }
    }
    let (missing, damaged) = decoder.damage();
    if missing + damaged > 0 {
        warn(format_args!(
            "the content is whole, but of its shard files {missing} were missing and {damaged} damaged: \
             run `curvelrc repair --scrub`"
        ));
    }
    chosen.check_newest()
}

fn check_target(path: &Path, kind: Option<Kind>, force: bool) -> Result {
    let is_stream = matches!(kind, Some(Kind::Pipe | Kind::CharDevice));
    if kind == Some(Kind::Folder) || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        Err(Failure::error(format!(
            "{} is a folder: --out needs the name of a file, but for --recursive",
            path.display()
        )))
    } else if paths::look(path)?.is_some() && !is_stream && !force {
        Err(in_the_way(path))
    } else {
        Ok(())
    }
}
