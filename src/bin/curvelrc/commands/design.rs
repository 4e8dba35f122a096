//! `curvelrc design`.

use curvelrc::Code;
use serde_json::Value;

use crate::commands::candidates::Needs;
use crate::commands::facts::Facts;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::{count, say};

/// The most codes that are listed, beside Reed-Solomon.
const LISTED: usize = 6;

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
    fn allows(&self, facts: &Facts) -> bool {
        self.max_reads
            .is_none_or(|most| facts.code.locality() <= most.into())
            && self
                .max_overhead
                .is_none_or(|most| facts.overhead() <= most)
    }

    /// The less, the better.
    fn rank(&self, facts: &Facts) -> (usize, usize) {
        let (shards, reads) = (facts.code.shards(), facts.code.locality());
        if self.max_reads.is_none() && self.max_overhead.is_some() {
            (reads, shards)
        } else {
            (shards, reads)
        }
    }

    /// The allowed codes that no other beats in both storage and reads, best first. Of equals, the
    /// earlier one stays.
    fn front(&self, codes: impl Iterator<Item = Facts>) -> Vec<Facts> {
        let mut codes: Vec<Facts> = codes.filter(|facts| self.allows(facts)).collect();
        codes.sort_by_key(|facts| self.rank(facts));
        codes.dedup_by(|later, kept| self.rank(later).1 >= self.rank(kept).1);
        codes.truncate(LISTED);
        codes
    }
}

pub fn run(args: &Args) -> Result {
    // A bad CURVELRC_BACKEND must not pass for a search that found nothing.
    Code::new("rs:k=1,m=1")?;
    let needs = Needs {
        data: args.data.into(),
        tolerate: args.tolerate.into(),
    };
    let reads = args
        .max_reads
        .map_or(usize::MAX, usize::from)
        .min(needs.data - 1);
    let lines = args.front(needs.lines().filter(|facts| facts.code.locality() <= reads));
    let curves = args.front(needs.curves(reads));
    let wide = if lines.is_empty() {
        args.front(needs.wide_lines(reads))
    } else {
        Vec::new()
    };
    let verdict = verdict(args, lines.first(), curves.first(), wide.first());
    let mut codes = args.front(lines.into_iter().chain(curves));
    // A wide field is slower, so its codes do not push out those over GF(256).
    codes.truncate(LISTED - wide.len().min(LISTED / 2));
    codes.extend(wide);
    codes.truncate(LISTED);
    codes.sort_by_key(|facts| args.rank(facts));

    let mut beside = needs.reed_solomon();
    if let Some(allowed) = beside.take_if(|facts| args.allows(facts)) {
        // It stores least, but comes first only for a user who has said that k reads will do.
        codes.insert(
            if args.max_reads.is_some() {
                0
            } else {
                codes.len()
            },
            allowed,
        );
    }
    if args.json {
        say(codes.iter().map(Facts::to_json).collect::<Value>())?;
    } else if !codes.is_empty() {
        table(&codes, beside.as_ref(), needs)?;
        verdict
            .iter()
            .try_for_each(|text| say("").and_then(|()| say(text)))?;
    }
    if codes.is_empty() {
        return Err(nothing_found(
            needs,
            args.max_reads.map_or(needs.data, usize::from),
        ));
    }
    Ok(())
}

fn table(codes: &[Facts], beside: Option<&Facts>, needs: Needs) -> Result {
    let row = |facts: &Facts, note: &str| {
        let (code, survives) = (&facts.code, facts.distance.lower - 1);
        let (shards, reads, writes) =
            (code.shards(), code.locality(), facts.write_parities().worst);
        say(format_args!(
            "{shards:6}  {:8.3}  {survives:8}  {reads:12}  {writes:14}  {}{note}",
            facts.overhead(),
            code.spec()
        ))
    };
    say("shards  overhead  survives  repair reads  write parities  spec")?;
    codes.iter().try_for_each(|facts| row(facts, ""))?;
    let Needs { data, tolerate } = needs;
    match beside {
        Some(facts) => row(
            facts,
            " (Reed-Solomon, for comparison: it misses the needs)",
        ),
        None if data + tolerate <= 256 => Ok(()),
        None => say(format_args!(
            "Reed-Solomon would store {} shards and read {data}, but `rs:` ends at 256.",
            data + tolerate
        )),
    }
}

/// Says whether a line or a curve is the better choice.
fn verdict(
    args: &Args,
    line: Option<&Facts>,
    curve: Option<&Facts>,
    wide: Option<&Facts>,
) -> Option<String> {
    let figures = |facts: &Facts| {
        format!(
            "{} shards and {}",
            facts.code.shards(),
            count(facts.code.locality(), "read")
        )
    };
    Some(match (line, curve) {
        (Some(_), None) => "A line (lrc:) beats the curves here, as no curve that was tried meets these needs.".into(),
        (Some(line), Some(curve)) if args.rank(line) <= args.rank(curve) => {
            format!("A line (lrc:) beats the curves here: it takes {}, and the best curve {}.", figures(line), figures(curve))
        }
        (Some(line), Some(curve)) => {
            format!("A curve beats the lines here: it takes {}, and the best lrc: code {}.", figures(curve), figures(line))
        }
        (None, Some(_)) => "No lrc: code meets these needs. A curve with q=256 runs on plain bytes. A line (A=y) over a \
            wider field is optimal, but takes twice the multiplications for each byte.".into(),
        (None, None) => wide.map(|_| "No lrc: code meets these needs, so these are lines over a wider field.".into())?,
    })
}

fn nothing_found(needs: Needs, reads: usize) -> Failure {
    let Needs { data, tolerate } = needs;
    let least = needs.fewest_shards(reads);
    Failure::error(format!("found no code with {} that survives {tolerate} lost within these limits", count(data, "data shard")))
        .with_details([format!(
            "any such code has at least {least} shards, an overhead of {:.3}, and none here has more than 4096",
            least as f64 / data as f64
        )])
}
