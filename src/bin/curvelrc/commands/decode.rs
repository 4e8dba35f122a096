//! `curvelrc decode`.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::store::batch::Batch;
use crate::store::handle::identity;
use crate::store::label;
use crate::store::names;
use crate::store::output::staged::{Commit, Folder, Staged};
use crate::store::set::{Set, Source};
use crate::store::sweep::Sweep;
use crate::terminal;
use crate::terminal::failure::{Context, Failure, Result};

/// Get the file back from its shard files
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The file to write, or - for standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file if it exists, once the new one is safely on disk
    #[arg(long)]
    force: bool,
}

pub fn run(args: &Args) -> Result {
    let (out, is_stdout) = (&args.out, args.out.as_os_str() == "-");
    let existing = out.metadata().ok().filter(|_| !is_stdout);
    if !is_stdout {
        check_target(out, existing.as_ref(), args.force)?;
    }
    let set = Set::find(&args.source)?;
    set.warn_of_ignored();
    set.check_enough()?;
    let is_target = |metadata: &Metadata| {
        existing
            .as_ref()
            .is_some_and(|out| identity(out) == identity(metadata))
    };
    if set.files.iter().any(|file| is_target(&file.metadata)) {
        return Err(Failure::error(format!(
            "{} is one of the shard files",
            out.display()
        )));
    }

    let sweep = Sweep::new(&set);
    if is_stdout {
        stream(
            &sweep,
            io::stdout().as_fd().try_clone_to_owned().map(File::from),
            Path::new("standard output"),
        )?;
    } else if existing.as_ref().is_some_and(|found| !found.is_file()) {
        stream(&sweep, File::options().write(true).open(out), out)?;
    } else {
        write_file(
            &sweep,
            &names::follow(out),
            existing.as_ref(),
            &set,
            args.force,
        )?;
        terminal::say(format_args!(
            "decoded {} to {}",
            label::title(&set.info),
            out.display()
        ))?;
    }

    let (missing, damaged) = (
        set.missing().len(),
        (0..set.files.len())
            .filter_map(|at| sweep.damage(at))
            .count(),
    );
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
            "{} is a folder: --out needs the name of a file",
            path.display()
        )))
    } else if path.symlink_metadata().is_ok() && !is_stream && !force {
        Err(Failure::error(format!(
            "{} exists: use --force to replace it",
            path.display()
        )))
    } else {
        Ok(())
    }
}

/// Writes to a pipe or a device, where nothing can be taken back.
fn stream(sweep: &Sweep, output: io::Result<File>, name: &Path) -> Result {
    let mut output = output.cannot("write to", name)?;
    sweep
        .scrub(
            "decoding",
            |_| Ok(()),
            |content| output.write_all(content).cannot("write to", name),
        )?
        .into_result()?;
    if output
        .metadata()
        .is_ok_and(|found| found.is_file() || found.file_type().is_block_device())
    {
        output.sync_all().cannot("write to", name)?;
    }
    Ok(())
}

fn write_file(
    sweep: &Sweep,
    path: &Path,
    existing: Option<&Metadata>,
    set: &Set,
    force: bool,
) -> Result {
    let folder = Folder::prepare(names::folder_of(path))?;
    let file = Staged::create(&folder, path.into(), Some(existing.unwrap_or(set.model())))?;
    existing.inspect(|existing| file.take_owner_of(existing));
    let write = |batch: &mut Batch| {
        file.write_at(
            batch.set.content_range(batch.stripes.clone()).start,
            batch.content(),
        )
    };
    sweep.scrub("decoding", write, |_| Ok(()))?.into_result()?;
    let mut commit = Commit::begin(&[&file])?;
    if force {
        commit.overwrite(&file)?
    } else {
        commit.publish(&file)?
    }
    commit.finish(&[])
}
