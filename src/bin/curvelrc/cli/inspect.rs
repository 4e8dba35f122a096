//! `curvelrc inspect`.

use std::fmt::Display;
use std::path::PathBuf;

use curvelrc::Code;
use curvelrc::analysis::{self, Curve, Hierarchy, Summary, Survival};
use serde_json::{Value, json};

use super::domains::Domains;
use super::facts::{Facts, bounds, gonalities};
use super::overview;
use super::overview::{amount, line};
use super::print::say;
use super::{encode_cost, shard_header};
use crate::model::failure::{Failure, Result};
use crate::model::words::count;

/// Of more groups than twice this, the drawing leaves out the middle ones.
const END_GROUPS: usize = 12;
/// The same for the lines of one group.
const END_LINES: usize = 4;
const SHARDS_A_LINE: usize = 17;

/// Show a code's layout, what it survives, and what a repair and a write cost, or a shard file's header
#[derive(clap::Args)]
pub struct Args {
    /// The code, such as 12+2+2 or lrc:k=12,groups=2,global=2, or a shard file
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
    /// Add where the shards should go on this many failure domains, such as hosts, and what that survives
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    domains: Option<u32>,
}

pub fn run(args: &Args) -> Result {
    let code = &match Code::new(&args.spec.to_string_lossy()) {
        Err(_) if shard_header::is_meant(&args.spec) => return inspect_file(args),
        code => code?,
    };
    let summary = &Summary::of(code);
    let facts = Facts { code, summary };
    let domains = args
        .domains
        .map(|count| Domains::of(code, count as usize))
        .transpose()?;
    if args.json {
        return say(to_json(args, &facts, domains));
    }
    overview::show(&facts)?;
    layout(&facts)?;
    domains.map_or(Ok(()), |domains| domains.show(&facts))?;
    costs(&facts)?;
    algebra(&facts)?;
    Curve::of(code).map_or(Ok(()), |curve| geometry(&curve, code))?;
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
    if args.generator || args.weights || args.durability || args.domains.is_some() {
        return Err(Failure::error(
            "--generator, --weights, --durability and --domains need a spec: without them, a file's header shows its own",
        ));
    }
    shard_header::show(&args.spec, args.json)
}

fn to_json(args: &Args, facts: &Facts, domains: Option<Domains>) -> String {
    let code = facts.code;
    let mut object = facts.to_json();
    object["encode"] = encode_cost::to_json(code);
    if let Some(domains) = domains {
        object["placement"] = domains.to_json();
    }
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

pub fn heading(title: impl Display) -> Result {
    say("").and_then(|()| say(title))
}

fn costs(facts: &Facts) -> Result {
    heading("Costs")?;
    encode_cost::show(facts.code)?;
    line(
        "small write",
        format_args!("changes {}", amount(facts.write_parities(), "parity shard")),
    )?;
    line("one-sum repair", one_sum_repair(facts))
}

fn one_sum_repair(facts: &Facts) -> &'static str {
    let code = facts.code;
    if analysis::xor_repair(code) {
        return "yes: each group sums to zero";
    }
    // Only codes in characteristic 2 leave shards ungrouped, and there a sum has only ones.
    let is_sum = |group: &[usize]| {
        let mut sets = code.recovery_sets(group[0]).into_iter().flatten();
        sets.any(|set| set.helpers == &group[1..] && set.coefficients.iter().all(|&c| c == 1))
    };
    let local_groups = code.groups().len() - 1;
    if !facts.summary.ungrouped.is_empty()
        && local_groups > 0
        && code.groups().take(local_groups).all(is_sum)
    {
        "in the local groups, each of which sums to zero"
    } else {
        "no"
    }
}

fn algebra(facts: &Facts) -> Result {
    let Facts { code, summary } = *facts;
    let q = code.field_size();
    heading("Algebra")?;
    line("distance", summary.distance)?;
    line(
        "defect",
        format_args!("{} below the Singleton-like bound", summary.defect),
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

fn layout(facts: &Facts) -> Result {
    let code = facts.code;
    let groups = code.groups().len() - usize::from(!facts.summary.ungrouped.is_empty());
    heading(format_args!(
        "Layout: {}, with D for data, L for local parity and G for global parity",
        count(groups, "group")
    ))?;
    draw(facts, "group", &Vec::from_iter(code.groups().take(groups)))?;
    draw_row(facts, "ungrouped", &facts.summary.ungrouped)
}

/// Draws a numbered row for each list of shards.
pub fn draw(facts: &Facts, noun: &str, rows: &[&[usize]]) -> Result {
    for (index, members) in rows.iter().enumerate() {
        if index < END_GROUPS || index + END_GROUPS >= rows.len() {
            draw_row(facts, &format!("{noun} {index}"), members)?;
        } else if index == END_GROUPS {
            say(format_args!(
                "  ... {} more, which --json lists",
                rows.len() - 2 * END_GROUPS
            ))?;
        }
    }
    Ok(())
}

fn draw_row(facts: &Facts, name: &str, members: &[usize]) -> Result {
    let code = facts.code;
    let width = (code.shards() - 1).to_string().len();
    let cell = |&shard: &usize| {
        let role = match shard {
            _ if shard < code.data_shards() => 'D',
            _ if facts.is_local_parity(shard) => 'L',
            _ => 'G',
        };
        format!("{role}{shard:<width$}")
    };
    let lines: Vec<&[usize]> = members.chunks(SHARDS_A_LINE).collect();
    for (place, shards) in lines.iter().enumerate() {
        let name = if place == 0 { name } else { "" };
        if place < END_LINES || place + END_LINES >= lines.len() {
            let cells = join(shards.iter().map(cell), " ");
            say(format_args!("  {name:<10} [ {cells} ]"))?;
        } else if place == END_LINES {
            say(format_args!("  {name:<10}   ..."))?;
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
