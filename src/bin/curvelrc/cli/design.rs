//! `curvelrc design`.

use curvelrc::analysis::{self, Candidate, Design, Needs};
use serde_json::Value;

use super::domains::Domains;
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
    #[arg(long, value_name = "LOSSES", required_unless_present = "domains", value_parser = clap::value_parser!(u16).range(1..4096))]
    tolerate: Option<u16>,
    /// The failure domains, such as hosts or racks, that a stripe is spread over
    #[arg(long, value_name = "N", requires = "tolerate_domains", value_parser = clap::value_parser!(u32).range(1..))]
    domains: Option<u32>,
    /// The domains whose loss together the code must survive
    #[arg(long, value_name = "T", requires = "domains", value_parser = clap::value_parser!(u16).range(1..4096))]
    tolerate_domains: Option<u16>,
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
        let mut needs = Needs::new(self.data.into(), self.tolerate.unwrap_or(1).into());
        if let Some((count, failed)) = self.domains.zip(self.tolerate_domains) {
            needs = needs.domains(count as usize, failed.into());
        }
        if let Some(shards) = self.max_reads {
            needs = needs.max_reads(shards.into());
        }
        if let Some(ratio) = self.max_overhead {
            needs = needs.max_overhead(ratio);
        }
        needs
    }

    fn place(&self, candidate: &Candidate) -> Result<Option<Domains>> {
        self.domains
            .map(|count| Domains::of(&candidate.code, count as usize))
            .transpose()
    }
}

pub fn run(args: &Args) -> Result {
    let design = analysis::design(&args.needs())?;
    if args.json {
        let to_json = |one: &Candidate| {
            let mut object = Facts::of(one).to_json();
            if let Some(domains) = args.place(one)? {
                object["placement"] = domains.to_json();
            }
            Ok(object)
        };
        say(design
            .codes
            .iter()
            .map(to_json)
            .collect::<Result<Value>>()?)?;
    } else if let Some(best) = design.codes.first() {
        overview::show(&Facts::of(best))?;
        args.place(best)?
            .map_or(Ok(()), |domains| domains.show(&Facts::of(best)))?;
        say("")?;
        table(args, &design)?;
        say("")?;
        notes(args, &design).iter().try_for_each(say)?;
    }
    if design.codes.is_empty() {
        return Err(nothing_found(args, &design));
    }
    Ok(())
}

fn table(args: &Args, design: &Design) -> Result {
    let row = |candidate: &Candidate, note: &str| {
        let facts = Facts::of(candidate);
        let domains = args.place(candidate)?.map_or(String::new(), |domains| {
            let reads = domains.repair().map_or(0, |reads| reads.worst);
            format!("{:16}  {reads:14}  ", domains.placement.tolerance.lower)
        });
        say(format_args!(
            "{:6}  {:8.3}  {:8}  {:12}  {:14}  {domains}{}{note}",
            facts.code.shards(),
            facts.overhead(),
            facts.summary.distance.lower - 1,
            facts.code.locality(),
            facts.write_parities().worst,
            facts.code.spec()
        ))
    };
    let domains = args
        .domains
        .map_or("", |_| "domains survived  repair domains  ");
    say(format_args!(
        "shards  overhead  survives  repair reads  write parities  {domains}spec"
    ))?;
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

fn nothing_found(args: &Args, design: &Design) -> Failure {
    let shards = args.tolerate.map(|losses| format!("{losses} lost"));
    let domains = args.domains.zip(args.tolerate_domains);
    let domains =
        domains.map(|(all, failed)| format!("the loss of {failed} of {}", count(all, "domain")));
    let message = format!(
        "found no code with {} that survives {} within these limits",
        count(args.data, "data shard"),
        Vec::from_iter(shards.into_iter().chain(domains)).join(" and ")
    );
    let (fewest, overhead) = (
        design.fewest_shards,
        design.fewest_shards as f64 / f64::from(args.data),
    );
    let bound = (args.domains.is_none() || fewest <= 4096).then(|| {
        format!("any such code has at least {fewest} shards, an overhead of {overhead:.3}, and none here has more than 4096")
    });
    let advice = args.domains.map(|_| match design.enough_domains {
        Some(enough) => format!("{enough} domains would do"),
        None => "more domains would not help".into(),
    });
    Failure::error(message).with_details(bound.into_iter().chain(advice))
}
