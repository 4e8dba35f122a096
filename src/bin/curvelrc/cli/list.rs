//! `curvelrc list`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::json;
use super::print::say;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::Result;
use crate::model::label;
use crate::model::versions::is_leftover;
use crate::model::words::hex;
use crate::ops::list;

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
    list::run(&args.paths, args.recursive, |catalogue| {
        print(catalogue, args.json)
    })
}

fn print(catalogue: &Catalogue, as_json: bool) -> Result {
    for set in &catalogue.sets {
        let is_leftover = is_leftover(catalogue, set);
        if as_json {
            let object = to_json(set, is_leftover);
            say(json::with_subfolder(object, catalogue.subfolder.as_deref()))?;
        } else {
            let note = if is_leftover { ", a leftover" } else { "" };
            say(format_args!("{}{note}", set.describe()))?;
        }
    }
    Ok(())
}

fn to_json(set: &Entry, is_leftover: bool) -> Value {
    let object = json!({
        "length": set.length,
        "spec": *set.spec,
        "set": hex(&set.id),
        "created": label::date(set.created).to_string(),
        "shards": set.shards,
        "data_shards": set.data_shards,
        "shards_found": set.found().len(),
        "missing": set.missing(),
        "leftover": is_leftover,
    });
    json::with_name(object, "name", set.name.as_os_str())
}
