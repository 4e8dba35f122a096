//! `curvelrc decode`.

mod decoder;
mod tree;

use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use self::decoder::{Decoder, Target, in_the_way};
use crate::cli as terminal;
use crate::fs::folder::Folder;
use crate::fs::handle::identity;
use crate::fs::shard_file::Reading;
use crate::model::failure::{Failure, Result};
use crate::model::names;
use crate::ops::choice::{Chosen, Source};

/// Get a file, or a tree of files, back from shard files
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Restore every set in all subfolders. Give the top folder on each disk
    #[arg(short, long, conflicts_with = "set")]
    recursive: bool,
    /// The file to write, or - for standard output. With --recursive, the folder to fill
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file if it exists, once the new one is safely on disk
    #[arg(long)]
    force: bool,
    /// If the file cannot be recovered, write what can be had of it, with zeros for the rest
    #[arg(long)]
    salvage: bool,
}

pub fn run(args: &Args) -> Result {
    if args.recursive {
        return tree::run(args);
    }
    let is_stdout = args.out.as_os_str() == "-";
    let existing = args.out.metadata().ok().filter(|_| !is_stdout);
    let target = Target::at(names::follow(&args.out))?;
    if !is_stdout {
        check_target(&args.out, existing.as_ref(), args.force)?;
    }
    let chosen = Chosen::find(&args.source, Reading::Cached, "")?;
    chosen.warn_of_ignored();
    let set = &chosen.set;
    if let Some(existing) = &existing
        && set
            .files
            .iter()
            .any(|file| identity(&file.metadata) == identity(existing))
    {
        return Err(Failure::error(format!(
            "{} is one of the shard files",
            args.out.display()
        )));
    }

    let decoder = Decoder::new(set, args.salvage)?;
    if is_stdout {
        let output = io::stdout().as_fd().try_clone_to_owned().map(File::from);
        decoder.stream(output, Path::new("standard output"))?;
    } else if existing.as_ref().is_some_and(|found| !found.is_file()) {
        decoder.stream(File::options().write(true).open(&args.out), &args.out)?;
    } else {
        let folder = Folder::prepare(names::folder_of(&target.path), None)?;
        decoder.write_file(&folder, target, "choose another --out")?;
        terminal::say(format_args!(
            "decoded {} to {}",
            set.title(),
            args.out.display()
        ))?;
    }

    let (missing, damaged) = decoder.damage();
    if missing + damaged > 0 {
        terminal::warn(format_args!(
            "the content is whole, but of its shard files {missing} were missing and {damaged} damaged: \
             run `curvelrc repair --scrub`"
        ));
    }
    Ok(())
}

fn check_target(path: &Path, existing: Option<&Metadata>, force: bool) -> Result {
    let kind = existing.map(Metadata::file_type);
    let is_stream = kind.is_some_and(|kind| kind.is_fifo() || kind.is_char_device());
    if kind.is_some_and(|kind| kind.is_dir()) || path.as_os_str().as_encoded_bytes().ends_with(b"/")
    {
        Err(Failure::error(format!(
            "{} is a folder: --out needs the name of a file, but for --recursive",
            path.display()
        )))
    } else if path.symlink_metadata().is_ok() && !is_stream && !force {
        Err(in_the_way(path))
    } else {
        Ok(())
    }
}
