//! `curvelrc list`.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::cli as terminal;
use crate::fs::shard_file::Flaw;
use crate::fs::tree;
use crate::fs::watch::Watch;
use crate::model::catalogue::{Catalogue, stem_of};
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result, both};
use crate::model::ignored;
use crate::model::ignored::Ignored;
use crate::model::label;
use crate::model::versions::is_leftover;

/// Show each set of shard files, from their headers alone
#[derive(clap::Args)]
pub struct Args {
    /// Shard files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Show the sets in all subfolders too. Give the top folder on each disk
    #[arg(short, long)]
    recursive: bool,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result {
    let (mut sets, mut outcome) = (0, Ok(()));
    let mut show = |catalogue: Result<&Catalogue>| {
        if let Ok(catalogue) = catalogue {
            sets += catalogue.sets.len();
            print(catalogue, args.json)?;
        }
        outcome = both(outcome.clone(), catalogue.and_then(check_unchanged));
        Ok(())
    };
    match args.recursive {
        true => drop(tree::each_catalogue(&args.paths, |_| false, show)?),
        false => show(Ok(&Catalogue::new(&args.paths)?))?,
    }
    if sets == 0 {
        terminal::warn("found no set");
    }
    outcome
}

fn print(catalogue: &Catalogue, as_json: bool) -> Result {
    ignored::warn(catalogue.strays.iter().map(Ignored::from));
    for set in &catalogue.sets {
        let is_leftover = is_leftover(catalogue, set);
        if as_json {
            let object = to_json(set, is_leftover);
            terminal::say(label::with_subfolder(
                object,
                catalogue.subfolder.as_deref(),
            ))?;
        } else {
            let note = if is_leftover { ", a leftover" } else { "" };
            terminal::say(format_args!("{}{note}", set.describe()))?;
        }
    }
    Ok(())
}

/// Fails if another run's renames have made the list show a loss, or hide a set.
fn check_unchanged(catalogue: &Catalogue) -> Result {
    let incomplete = catalogue
        .sets
        .iter()
        .filter(|set| set.found().len() < set.shards);
    for set in incomplete {
        Watch::of(catalogue, set).check()?;
    }
    let mut strays = catalogue.strays.iter();
    match strays.find(|stray| matches!(stray.flaw, Flaw::Vanished) && stem_of(stray).is_some()) {
        Some(stray) => Err(Failure::error(format!(
            "{} was replaced or removed during this run: try again",
            stray.path.display()
        ))),
        None => Ok(()),
    }
}

fn to_json(set: &Entry, is_leftover: bool) -> Value {
    let found = set.found();
    let missing: Vec<_> = (0..set.shards)
        .filter(|index| !found.contains(index))
        .collect();
    let object = json!({
        "length": set.length,
        "spec": *set.spec,
        "set": terminal::hex(&set.id),
        "created": label::date(set.created).to_string(),
        "shards": set.shards,
        "data_shards": set.data_shards,
        "shards_found": found.len(),
        "missing": missing,
        "leftover": is_leftover,
    });
    label::with_name(object, "name", set.name.as_os_str())
}
