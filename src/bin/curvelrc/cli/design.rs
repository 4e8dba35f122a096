//! `curvelrc design`.

use curvelrc::analysis::{self, Candidate, Design, Needs};
use serde_json::Value;

use super::facts::Facts;
use super::overview;
use super::print::say;
use crate::model::failure::{Failure, Result};
use crate::model::words::count;

/// Find the best codes for your needs, with Reed-Solomon beside them
///
/// The code that stores least comes first, and each later one reads less for a repair. With
/// --max-overhead alone, the code that reads least comes first. Reed-Solomon comes last, unless
/// --max-reads allows its k reads.
#[derive(clap::Args)]
pub struct Args {
    /// The data shards of a stripe
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..4096))]
    data: u16,
    /// The losses that the code must survive, whichever shards they hit
    #[arg(long, value_name = "LOSSES", value_parser = clap::value_parser!(u16).range(1..4096))]
    tolerate: u16,
    /// The most shards that the repair of one may read
    #[arg(long, value_name = "SHARDS", value_parser = clap::value_parser!(u16).range(1..))]
    max_reads: Option<u16>,
    /// The most bytes stored for each byte of data, such as 1.4
    #[arg(long, value_name = "RATIO", value_parser = ratio)]
    max_overhead: Option<f64>,
    /// Print the codes that meet the needs as a JSON list, best first
    #[arg(long)]
    json: bool,
}

fn ratio(text: &str) -> std::result::Result<f64, &'static str> {
    let above_one = text.parse().ok().filter(|&ratio: &f64| ratio > 1.0);
    above_one.ok_or("it is all shards over data shards, a number above 1 such as 1.4")
}

impl Args {
    fn needs(&self) -> Needs {
        let mut needs = Needs::new(self.data.into(), self.tolerate.into());
        if let Some(shards) = self.max_reads {
            needs = needs.max_reads(shards.into());
        }
        if let Some(ratio) = self.max_overhead {
            needs = needs.max_overhead(ratio);
        }
        needs
    }
}

pub fn run(args: &Args) -> Result {
    let design = analysis::design(&args.needs())?;
    if args.json {
        let objects = design.codes.iter().map(|one| Facts::of(one).to_json());
        say(objects.collect::<Value>())?;
    } else if let Some(best) = design.codes.first() {
        overview::show(&Facts::of(best))?;
        say("")?;
        table(&design)?;
        say("")?;
        notes(args, &design).iter().try_for_each(say)?;
    }
    if design.codes.is_empty() {
        return Err(nothing_found(args, design.fewest_shards));
    }
    Ok(())
}

fn table(design: &Design) -> Result {
    let row = |candidate: &Candidate, note: &str| {
        let facts = Facts::of(candidate);
        say(format_args!(
            "{:6}  {:8.3}  {:8}  {:12}  {:14}  {}{note}",
            facts.code.shards(),
            facts.overhead(),
            facts.summary.distance.lower - 1,
            facts.code.locality(),
            facts.write_parities().worst,
            facts.code.spec()
        ))
    };
    say("shards  overhead  survives  repair reads  write parities  spec")?;
    design.codes.iter().try_for_each(|one| row(one, ""))?;
    let mut rejected = design.rejected_reed_solomon.iter();
    rejected.try_for_each(|one| row(one, " (Reed-Solomon, for comparison: it misses the needs)"))
}

/// What the table does not say by itself.
fn notes(args: &Args, design: &Design) -> Vec<String> {
    let specs = || design.codes.iter().map(|one| one.code.spec());
    let mut notes = Vec::new();
    if specs().any(|spec| spec.ends_with("points=additive")) {
        notes.push(
            "points=additive encodes faster on CPUs without GFNI, and is about as durable.".into(),
        );
    }
    let mut local = design
        .codes
        .iter()
        .map(|one| &one.code)
        .filter(|code| !code.spec().starts_with("rs:"));
    notes.push(match local.clone().next() {
        None => format!(
            "No code that was tried meets these needs and reads fewer than {}.",
            count(args.data, "shard")
        ),
        Some(best) if best.spec().starts_with("lrc:") => {
            "A line (lrc:) beats the curves here: none that was tried does better.".into()
        }
        Some(_) => "A curve beats the lrc: codes here: none of them does as well.".into(),
    });
    // The search turns to wider fields only where `lrc:` fails.
    if local.any(|code| code.field_size() > 256) {
        notes
            .push("No lrc: code meets these needs. A curve with q=256 runs on plain bytes.".into());
        notes.push(
            "A line (A=y) over a wider field is optimal, but takes twice the multiplications."
                .into(),
        );
    }
    notes
}

fn nothing_found(args: &Args, fewest_shards: usize) -> Failure {
    let message = format!(
        "found no code with {} that survives {} lost within these limits",
        count(args.data, "data shard"),
        args.tolerate
    );
    let overhead = fewest_shards as f64 / f64::from(args.data);
    Failure::error(message).with_details([format!(
        "any such code has at least {fewest_shards} shards, an overhead of {overhead:.3}, and none \
         here has more than 4096"
    )])
}
