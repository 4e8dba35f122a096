//! The figures that an operator asks of a placement.

use super::Bounds;
use super::tolerance::{BUDGET, Domains, Search, next_choice};
use crate::Code;
use crate::code::Partition;
use crate::error::Result;
use crate::gather::Gather;
use crate::sort;

/// What a code survives, and what its repairs read, when its shards lie in some failure domains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// How many domains may fail together, as [`Code::tolerance`] gives it.
    pub tolerance: Bounds,
    /// How many more shards may fail once any `tolerance.lower` domains have.
    pub further_shards: Bounds,
    /// For each shard, how many other domains its repair reads from, if it takes from its own domain
    /// first and then from the fullest. A data shard that no parity depends on has `None`.
    pub repair_domains: Vec<Option<usize>>,
}

impl Placement {
    /// `domain_of` and the errors are those of [`Code::tolerance`].
    pub fn of(code: &Code, domain_of: &[usize]) -> Result<Self> {
        let tolerance = code.tolerance(domain_of)?;
        Ok(Self {
            tolerance,
            further_shards: further_shards(code, &Domains::of(domain_of), tolerance.lower),
            repair_domains: repair_domains(code, domain_of),
        })
    }
}

/// After each choice of domains, every shard that is left counts as a domain of its own.
fn further_shards(code: &Code, domains: &Domains, failed: usize) -> Bounds {
    let (mut search, mut choice) = (Search::new(code, BUDGET), Vec::from_iter(0..failed));
    let most_lost = domains.lost_with(&choice).len();
    let proven = (search.distance.lower - 1).saturating_sub(most_lost);
    let mut found = Bounds {
        lower: usize::MAX,
        upper: code.parity_shards() - most_lost,
    };
    while found.upper > proven && search.spend(100 * code.shards()).is_some() {
        let mut left: Vec<_> = (0..code.shards()).map(|shard| vec![shard]).gather();
        domains
            .lost_with(&choice)
            .into_iter()
            .for_each(|shard| left[shard].clear());
        let here = search.tolerance(&Domains::new(code.shards(), left), found.upper);
        found = Bounds {
            lower: found.lower.min(here.lower),
            upper: here.upper,
        };
        if !next_choice(&mut choice, domains.held.len()) {
            return found;
        }
    }
    Bounds {
        lower: proven,
        upper: found.upper,
    }
}

pub(super) fn repair_domains(code: &Code, domain_of: &[usize]) -> Vec<Option<usize>> {
    let mut fewest = vec![None; code.shards()];
    for partition in &code.tables.partitions {
        for group in &partition.groups {
            let shares = shares(group.members.iter().map(|&shard| domain_of[shard]));
            for &shard in &group.members {
                let count = others_read(code, partition, &shares, domain_of, shard);
                fewest[shard] = fewest[shard].into_iter().chain(count).min();
            }
        }
    }
    fewest
}

/// Each of the domains with how often it is given, the commonest first.
fn shares(domains: impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
    let mut domains: Vec<usize> = domains.gather();
    sort::ascending(&mut domains);
    let mut shares: Vec<_> = domains
        .chunk_by(usize::eq)
        .map(|run| (run[0], run.len()))
        .gather();
    sort::by_key(&mut shares, &|&(_, count)| !(count as u64));
    shares
}

/// `in_group` has the shares of the shard's group.
fn others_read(
    code: &Code,
    partition: &Partition,
    in_group: &[(usize, usize)],
    domain_of: &[usize],
    shard: usize,
) -> Option<usize> {
    let (tables, own, helpers) = (&code.tables, domain_of[shard], partition.helpers(shard)?);
    // In the groups that this library designs, any members will do, if they are enough.
    let is_designed = tables.curve.is_some()
        || tables.spec.starts_with("lrc:")
        || tables.distance().least > code.parity_shards();
    let group = partition.group(shard);
    if partition.is_local(shard)
        && (helpers + 1 == group.members.len() || (is_designed && helpers == group.code.free.len()))
    {
        let mut read = in_group.iter().find(|share| share.0 == own)?.1 - 1;
        let is_needed = |&&(_, count): &&(usize, usize)| {
            read += count;
            read - count < helpers
        };
        return Some(
            in_group
                .iter()
                .filter(|share| share.0 != own)
                .take_while(is_needed)
                .count(),
        );
    }
    let recovery = partition.recovery(&tables.field, &tables.whole, shard)?;
    let domains = recovery.helpers.iter().map(|&helper| domain_of[helper]);
    Some(shares(domains.filter(|&domain| domain != own)).len())
}
