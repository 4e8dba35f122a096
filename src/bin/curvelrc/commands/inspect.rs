//! `curvelrc inspect`.

use std::fmt::Display;
use std::path::PathBuf;

use curvelrc::Code;
use curvelrc::analysis::{self, Curve, Hierarchy, Survival};
use serde_json::{Value, json};

use crate::commands::facts::{Facts, Spread, bounds, gonalities};
use crate::commands::shard_header;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::{count, say};

/// Of more groups than twice this, the drawing leaves out the middle ones.
const END_GROUPS: usize = 12;
const SHARDS_A_LINE: usize = 17;

/// Show a code's layout, what it survives, and what a repair and a write cost, or a shard file's header
#[derive(clap::Args)]
pub struct Args {
    /// The code, such as lrc:k=12,groups=2,global=2, or a shard file
    #[arg(value_name = "SPEC|FILE")]
    spec: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Add the generator matrix: k rows of n field elements
    #[arg(long)]
    generator: bool,
    /// Add the generalized Hamming weights, the optimal rank and the MDS rank
    #[arg(long)]
    weights: bool,
    /// Add the share of the patterns that decode, for each count of losses
    #[arg(long)]
    durability: bool,
}

pub fn run(args: &Args) -> Result {
    let facts = match Code::new(&args.spec.to_string_lossy()) {
        Err(_) if shard_header::is_meant(&args.spec) => return inspect_file(args),
        code => Facts::new(code?),
    };
    if args.json {
        return say(to_json(args, &facts));
    }
    let code = &facts.code;
    summary(&facts)?;
    Curve::of(code).map_or(Ok(()), |curve| geometry(&curve, code))?;
    layout(code)?;
    if args.weights {
        weights(&Hierarchy::of(code))?;
    }
    if args.durability {
        durability(&analysis::durability(code))?;
    }
    if args.generator {
        heading("Generator")?;
        let width = (code.field_size() - 1).to_string().len();
        code.generator().try_for_each(|row| {
            say(join(row.iter().map(|entry| format!("{entry:width$}")), " "))
        })?;
    }
    Ok(())
}

fn inspect_file(args: &Args) -> Result {
    if args.generator || args.weights || args.durability {
        return Err(Failure::error(
            "--generator, --weights and --durability need a spec: without them, a file's header shows its own",
        ));
    }
    shard_header::show(&args.spec, args.json)
}

fn to_json(args: &Args, facts: &Facts) -> String {
    let (mut object, code) = (facts.to_json(), &facts.code);
    if args.weights {
        let hierarchy = Hierarchy::of(code);
        object["weights"] = hierarchy.weights.into_iter().map(bounds).collect();
        object["optimal_rank"] = bounds(hierarchy.optimal_rank);
        object["mds_rank"] = bounds(hierarchy.mds_rank);
    }
    if args.durability {
        let entry = |row: Survival| {
            json!({
                "losses": row.losses,
                "share": row.share,
                "layout_limit": row.layout_limit,
                "decodable": row.counts.map(|counts| counts[0]),
                "patterns": row.counts.map(|counts| counts[1]),
                "interval": row.interval.map(|[lower, upper]| json!({"lower": lower, "upper": upper})),
            })
        };
        object["durability"] = analysis::durability(code).into_iter().map(entry).collect();
    }
    let mut text = object.to_string();
    if args.generator {
        // A long code's matrix would take hundreds of megabytes as one JSON value.
        text.pop();
        text += &format!(
            ",\"generator\":[{}]}}",
            join(code.generator().map(Value::from), ",")
        );
    }
    text
}

fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

fn heading(title: impl Display) -> Result {
    say("").and_then(|()| say(title))
}

fn line(name: &str, value: impl Display) -> Result {
    say(format_args!("  {name:<15} {value}"))
}

fn summary(facts: &Facts) -> Result {
    let (code, distance) = (&facts.code, facts.distance);
    let (n, k, q) = (code.shards(), code.data_shards(), code.field_size());
    let spread = |Spread { mean, worst }| format!("{mean:.2} on average, {worst} at worst");
    say(code.spec())?;
    line("shards", format_args!("{n}: {k} data and {} parity", n - k))?;
    line(
        "overhead",
        format_args!("{:.3} bytes stored for each byte of data", facts.overhead()),
    )?;
    let losses = if distance.lower == 2 {
        "loss"
    } else {
        "losses"
    };
    line(
        "distance",
        format_args!("{distance}: survives any {} {losses}", distance.lower - 1),
    )?;
    line(
        "defect",
        format_args!("{} below the Singleton-like bound", analysis::defect(code)),
    )?;
    line(
        "repair reads",
        format_args!("{}; Reed-Solomon reads {k}", spread(facts.repair_reads())),
    )?;
    line(
        "one-sum repair",
        if analysis::xor_repair(code) {
            "yes: each group sums to zero"
        } else {
            "no"
        },
    )?;
    line(
        "small write",
        format_args!("parities changed: {}", spread(facts.write_parities())),
    )?;
    match q.is_power_of_two() {
        true => line(
            "field",
            format_args!(
                "GF({q}), with a granule of {}",
                count(code.granule(), "byte")
            ),
        ),
        false => line(
            "field",
            format_args!("GF({q}), which codes symbols and not bytes"),
        ),
    }
}

fn geometry(curve: &Curve<'_>, code: &Code) -> Result {
    let known = |name: &str, value: Option<String>| value.map_or(Ok(()), |value| line(name, value));
    heading("Curve")?;
    let unknown =
        || "unknown: it needs coprime degrees and a curve that is proven smooth".to_owned();
    line(
        "genus",
        curve
            .genus()
            .map_or_else(unknown, |genus| genus.to_string()),
    )?;
    known(
        "semigroup",
        curve
            .semigroup()
            .map(|[low, high]| format!("generated by {low} and {high}")),
    )?;
    known(
        "gonalities",
        gonalities(curve).map(|all| join(all, ", ") + ", ..."),
    )?;
    let mut space = vec![format!("dimension {}", curve.space_dimension())];
    space.extend(
        curve
            .pole_order()
            .map(|order| format!("pole order {order}")),
    );
    space.extend(
        curve
            .is_complete()
            .map(|complete| if complete { "complete" } else { "not complete" }.into()),
    );
    space.extend(
        curve
            .codimension()
            .map(|lack| format!("{lack} short of L(mQ)")),
    );
    space.extend((curve.space_dimension() > code.data_shards() as u64).then(|| "abundant".into()));
    line("space", space.join(", "))?;
    known(
        "Goppa bound",
        curve.goppa_bound().map(|bound| format!("d >= {bound}")),
    )?;
    known(
        "footprint bound",
        curve.footprint_bound().map(|bound| format!("d >= {bound}")),
    )?;
    line(
        "Newton-Girard",
        if curve.newton_girard() {
            "holds"
        } else {
            "does not hold"
        },
    )
}

fn layout(code: &Code) -> Result {
    let (groups, width) = (code.groups().len(), (code.shards() - 1).to_string().len());
    heading(format_args!(
        "Layout: {}, with D for data and P for parity",
        count(groups, "group")
    ))?;
    let cell = |&shard: &usize| {
        format!(
            "{}{shard:<width$}",
            if shard < code.data_shards() { 'D' } else { 'P' }
        )
    };
    for (index, members) in code.groups().enumerate() {
        if index < END_GROUPS || index + END_GROUPS >= groups {
            for (part, shards) in members.chunks(SHARDS_A_LINE).enumerate() {
                let name = if part == 0 {
                    format!("group {index}")
                } else {
                    String::new()
                };
                say(format_args!(
                    "  {name:<10} [ {} ]",
                    join(shards.iter().map(cell), " ")
                ))?;
            }
        } else if index == END_GROUPS {
            say(format_args!(
                "  ... {} more, which --json lists",
                groups - 2 * END_GROUPS
            ))?;
        }
    }
    Ok(())
}

fn weights(hierarchy: &Hierarchy) -> Result {
    heading("Generalized Hamming weights")?;
    (1..)
        .zip(&hierarchy.weights)
        .try_for_each(|(t, weight)| line(&format!("d_{t}"), weight))?;
    line("optimal rank", hierarchy.optimal_rank)?;
    line("MDS rank", hierarchy.mds_rank)
}

fn durability(rows: &[Survival]) -> Result {
    // Rounding must not make a risk look like none.
    let percent = |share: f64| {
        format!(
            "{:.2}%",
            if share < 1.0 {
                (100.0 * share).min(99.99)
            } else {
                100.0
            }
        )
    };
    heading("Durability")?;
    say("  losses    decodable  layout limit  patterns")?;
    let safe = rows
        .iter()
        .take_while(|row| row.share == 1.0 && row.interval.is_none())
        .count();
    // A long run of certain rows is told in one line.
    let told = if safe > 8 { safe - 1 } else { 0 };
    if told != 0 {
        say(format_args!(
            "  {:<9} {:>9}  {1:>12}  all",
            format!("1 to {told}"),
            percent(1.0)
        ))?;
    }
    for row in &rows[told..] {
        let basis = match (row.counts, row.interval) {
            (Some([good, all]), Some([from, to])) => {
                format!(
                    "{good} of a sample of {all}; 95% interval {} to {}",
                    percent(from),
                    percent(to)
                )
            }
            (Some([good, all]), None) => format!("{good} of {all}"),
            (None, _) => "all".to_owned(),
        };
        say(format_args!(
            "  {:<9} {:>9}  {:>12}  {basis}",
            row.losses,
            percent(row.share),
            percent(row.layout_limit)
        ))?;
    }
    Ok(())
}
