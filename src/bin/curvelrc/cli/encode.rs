//! `curvelrc encode`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use super::print::{say, warn};
use crate::model::failure::{Failure, Result, both};
use crate::model::format::SetInfo;
use crate::model::label;
use crate::model::scheme::Scheme;
use crate::model::words::{count, size};
use crate::ops::encode::{self, Options, Report, Tally};

/// Turn files into shard files
#[derive(clap::Args)]
pub struct Args {
    /// The files to protect, or - for standard input. Each becomes a set of its own. With --recursive, one folder
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The code [default: lrc:k=12,groups=2,global=2, or for two or three folders a code that survives the loss of one]
    #[arg(long, value_name = "SPEC")]
    code: Option<String>,
    /// The folder for the shard files. Give one for each disk to spread them
    #[arg(long, value_name = "DIR", required = true)]
    out: Vec<PathBuf>,
    /// The name to store, and to call the shard files by [default: the file's, or "stdin"]
    #[arg(long)]
    name: Option<OsString>,
    /// Replace shard files of the same name, once the new ones are safely on disk
    #[arg(long)]
    force: bool,
    /// Leave a set alone if it is complete and has the file's content, and otherwise replace it
    #[arg(short, long)]
    update: bool,
    /// Encode every file beneath one folder, and mirror its subfolders in each output
    #[arg(short, long, conflicts_with = "name")]
    recursive: bool,
}

pub fn run(args: &Args) -> Result {
    let spec = args
        .code
        .as_deref()
        .unwrap_or(encode::default_spec(args.out.len()));
    let options = Options {
        files: &args.files,
        scheme: Scheme::of(spec)?,
        outs: &args.out,
        name: args.name.as_deref(),
        force: args.force,
        update: args.update,
        recursive: args.recursive,
    };
    let is_one = !args.recursive && args.files.len() == 1;
    let Tally {
        encoded,
        unchanged,
        laid_otherwise,
        failed,
        failed_folders,
    } = encode::run(&options, &|report| show(report, is_one))?;
    let all = count(encoded + unchanged + failed, "file");
    match unchanged {
        _ if is_one => {}
        0 => say(format_args!("encoded {encoded} of {all}"))?,
        _ => say(format_args!(
            "encoded {encoded} of {all}; {unchanged} unchanged"
        ))?,
    }
    if encoded > 0 {
        describe_placement(&options.scheme, &args.out)?;
    }
    if laid_otherwise > 0 {
        warn(format_args!(
            "left {} with another code or number of folders: --force without --update encodes all anew",
            count(laid_otherwise, "set")
        ));
    }
    let check = |failed: usize, what: String| match failed {
        0 => Ok(()),
        _ => Err(Failure::error(format!("could not encode {what}"))),
    };
    both(
        check(failed, format!("{failed} of {all}")),
        check(failed_folders, count(failed_folders, "folder")),
    )
}

fn show(
    Report {
        set,
        name,
        is_new,
        deleted,
    }: &Report,
    is_one: bool,
) -> Result {
    let title = label::title_of(name, set.length, &set.spec, &set.id);
    if !is_new {
        return if is_one {
            say(format_args!("unchanged: {title}"))
        } else {
            Ok(())
        };
    }
    say(format_args!("encoded {title}"))?;
    let mut older = BTreeMap::<&SetInfo, usize>::new();
    for file in deleted {
        match &file.header {
            Ok(header) => *older.entry(&header.set).or_default() += 1,
            Err(flaw) => say(format_args!("deleted {}: {flaw}", file.path.display()))?,
        }
    }
    for (set, files) in older {
        say(format_args!(
            "deleted {} of {}",
            count(files, "shard file"),
            label::title(set)
        ))?;
    }
    let links = deleted.iter().filter(|file| file.is_link).count();
    if links > 0 {
        let links = count(links, "link");
        say(format_args!(
            "note: {links} gave way to the new files, and what they led to is as it was"
        ))?;
    }
    if is_one {
        say(format_args!(
            "wrote {} of {}",
            count(set.shards, "shard file"),
            size(set.file_len())
        ))?;
    }
    Ok(())
}

fn describe_placement(scheme: &Scheme, folders: &[PathBuf]) -> Result {
    let (units, noun) = match folders.len() {
        1 => (scheme.code.shards(), "shard file"),
        several => (several, "folder"),
    };
    let tolerance = scheme.tolerance_when_dealt(units)?;
    say(tolerance.describe(&count(units, noun)))?;
    if tolerance.is_exact && tolerance.folders == 0 {
        warn(format_args!(
            "the loss of one {noun} can lose the data: use more folders or more parity"
        ));
    }
    // A disk that is not mounted, or a slip in its name, looks just like this.
    if let Some([one, other]) = encode::on_one_device(folders) {
        let (one, other) = (one.display(), other.display());
        say(format_args!(
            "note: {one} and {other} are on one file system, so they can fail together"
        ))?;
    }
    Ok(())
}
