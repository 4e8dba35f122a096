//! A code in plain words: what `inspect` and `design` open with.

use std::fmt::Display;

use curvelrc::analysis::Bounds;

use super::facts::{Facts, Spread};
use super::print::say;
use crate::model::failure::Result;
use crate::model::words::{count, shard_list};

/// The most characters of a spec, or of a list of shards, that the text shows.
const LONGEST_TEXT: usize = 100;

/// Prints the space, the losses survived, the reads for a repair, and what each shard is.
pub fn show(facts: &Facts) -> Result {
    let Facts { code, summary } = *facts;
    let k = code.data_shards();
    say(shortened(code.spec()))?;
    line(
        "space",
        format_args!(
            "{:.3} bytes stored for each byte of data: {} shards, {k} data and {} parity",
            facts.overhead(),
            code.shards(),
            code.parity_shards()
        ),
    )?;
    line("losses", losses(summary.distance))?;
    if let Some(reads) = facts.data_reads() {
        line(
            "data repair",
            format_args!("reads {}; Reed-Solomon reads {k}", amount(reads, "shard")),
        )?;
    }
    if let Some(reads) = facts.parity_reads() {
        line(
            "parity repair",
            format_args!("reads {}", amount(reads, "shard")),
        )?;
    }
    shards("data", &Vec::from_iter(0..k))?;
    shards("local parity", &summary.local_parities)?;
    shards("global parity", &facts.global_parities())?;
    match &facts.unprotected()[..] {
        [] => Ok(()),
        bare => line(
            "unprotected",
            format_args!(
                "{}: in no parity, so a loss there is final",
                shortened(&shard_list(bare))
            ),
        ),
    }
}

/// Prints a name and its value, in columns.
pub fn line(name: &str, value: impl Display) -> Result {
    say(format_args!("  {name:<15} {value}"))
}

/// "7 shards", or "12.75 shards on average, 13 at worst".
pub fn amount(Spread { mean, worst }: Spread, noun: &str) -> String {
    if mean == worst as f64 {
        count(worst, noun)
    } else {
        format!("{mean:.2} {noun}s on average, {worst} at worst")
    }
}

fn losses(distance: Bounds) -> String {
    let proven = match distance.lower - 1 {
        0 => return "one loss can be fatal".to_owned(),
        1 => "survives any 1 loss".to_owned(),
        losses => format!("survives any {losses} losses"),
    };
    match distance.exact() {
        Some(fatal) => format!("{proven}, and {fatal} can be fatal"),
        None => format!(
            "{proven}; no more is proven, and {} can be fatal",
            distance.upper
        ),
    }
}

fn shards(name: &str, indices: &[usize]) -> Result {
    match indices {
        [] => Ok(()),
        _ => line(name, shortened(&shard_list(indices))),
    }
}

/// Leaves out the middle of a long text. The ends of a spec hold its family and its last keys.
fn shortened(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    if chars.len() <= LONGEST_TEXT {
        return text.to_owned();
    }
    let kept = LONGEST_TEXT / 3;
    let head = String::from_iter(&chars[..kept]);
    let tail = String::from_iter(&chars[chars.len() - kept..]);
    format!("{head} ... {tail} (--json has it all)")
}
