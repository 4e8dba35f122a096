//! A code's placement on failure domains, for people and as JSON.

use curvelrc::Code;
use curvelrc::analysis::{Bounds, Placement};
use serde_json::{Value, json};

use super::facts::{Facts, Spread, bounds};
use super::overview::{amount, line};
use crate::model::failure::Result;
use crate::model::words::count;

pub struct Domains {
    count: usize,
    domain_of: Vec<usize>,
    pub placement: Placement,
}

impl Domains {
    pub fn of(code: &Code, count: usize) -> Result<Self> {
        let domain_of = code.place(count)?;
        Ok(Self {
            count,
            placement: Placement::of(code, &domain_of)?,
            domain_of,
        })
    }

    /// The shards of each domain that has any.
    fn rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.count.min(self.domain_of.len())];
        self.domain_of
            .iter()
            .enumerate()
            .for_each(|(shard, &domain)| rows[domain].push(shard));
        rows
    }

    pub fn repair(&self) -> Option<Spread> {
        Spread::of(self.placement.repair_domains.iter().flatten().copied())
    }

    pub fn show(&self, facts: &Facts) -> Result {
        let Placement {
            tolerance,
            further_shards,
            ..
        } = self.placement;
        super::inspect::heading(format_args!(
            "Placement on {}, with D for data, L for local parity and G for global parity",
            count(self.count, "failure domain")
        ))?;
        let rows = self.rows();
        super::inspect::draw(
            facts,
            "domain",
            &Vec::from_iter(rows.iter().map(Vec::as_slice)),
        )?;
        let survived = may_fail(
            tolerance,
            "domain",
            "the loss of one domain can lose the data",
        );
        line("domains", survived)?;
        line(
            "then",
            may_fail(
                further_shards,
                "more shard",
                "the loss of one more shard can lose the data",
            ),
        )?;
        self.repair().map_or(Ok(()), |reads| {
            line(
                "repair",
                format_args!("reads from {}", amount(reads, "other domain")),
            )
        })
    }

    pub fn to_json(&self) -> Value {
        json!({
            "domains": self.count,
            "domain_of": self.domain_of,
            "tolerance": bounds(self.placement.tolerance),
            "further_shards": bounds(self.placement.further_shards),
            "repair_domains": self.repair().map(Spread::to_json),
        })
    }
}

fn may_fail(bounds: Bounds, noun: &str, if_none: &str) -> String {
    let proven = count(bounds.lower, noun);
    match bounds.exact() {
        Some(0) => if_none.into(),
        Some(_) => format!("any {proven} may fail"),
        None => format!(
            "any {proven} may fail; no more is proven, and {} can be fatal",
            bounds.upper + 1
        ),
    }
}
