//! Which failure domain each shard should go to.
//!
//! Spreading every group evenly over all domains mostly survives the most of them. Keeping a group
//! in few domains makes its repairs read from few. Between the two lie layouts in which a bundle of
//! groups shares some domains. The best of those is then improved by swapping shards, since which
//! losses decode also depends on the coefficients.

use super::Bounds;
use super::placement::repair_domains;
use super::tolerance::{BUDGET, Domains, Search};
use crate::Code;
use crate::error::{Result, ensure};
use crate::gather::Gather;
use crate::sort;

/// Swaps are tried in codes of up to this many shards. In longer ones a single swap changes little.
const FEW_SHARDS: usize = 64;
/// The search for one more domain gives up after this many swaps that bring it no nearer.
const PATIENCE: usize = 400;

impl Code {
    /// A failure domain, such as a host or a rack, for each of the n shards: a number below `domains`.
    ///
    /// The domains get equally many shards, give or take one. The first aim is to survive the most
    /// domains, which [`Code::tolerance`] then tells, and the second that repairs read from the fewest
    /// others. The answer is the same on every machine. A later release may find a better one, so store it.
    ///
    /// # Errors
    /// [`Value`](crate::ErrorKind::Value) if `domains` is 0.
    pub fn place(&self, domains: usize) -> Result<Vec<usize>> {
        ensure!(domains > 0, Value, "`domains` is 0, and must be at least 1");
        let (mut domain_of, tolerance) = best_layout(self, domains, BUDGET / 2);
        if self.shards() <= FEW_SHARDS && (2..self.shards()).contains(&domains) {
            let mut search = Search::new(self, BUDGET / 4);
            let mut survived = tolerance.lower;
            while let Some(better) = survive(&mut search, self, &domain_of, survived + 1) {
                (domain_of, survived) = (better, survived + 1);
            }
            if tolerance.exact().is_some() {
                shorten_repairs(
                    &mut Search::new(self, BUDGET / 4),
                    self,
                    &mut domain_of,
                    survived,
                );
            }
        }
        Ok(domain_of)
    }
}

/// The best of the regular layouts, and how many domains it survives.
pub(super) fn best_layout(code: &Code, domains: usize, budget: u64) -> (Vec<usize>, Bounds) {
    let (shards, domains) = (code.shards(), domains.min(code.shards()));
    let mut groups: Vec<&[usize]> = code.groups().gather();
    sort::by_key(&mut groups, &|group| !(group.len() as u64));
    let mut layouts = vec![Vec::from_iter(0..shards)];
    if domains < shards {
        for (place, &shard) in groups.iter().copied().flatten().enumerate() {
            layouts[0][shard] = place % domains;
        }
        let bundles = [1, 2, 3, 4, 6, 8, groups.len().div_ceil(2), groups.len()];
        for bundle in bundles.into_iter().filter(|&bundle| bundle <= groups.len()) {
            let list = groups.chunks(bundle).flat_map(interleaved);
            let mut layout = vec![0; shards];
            list.enumerate()
                .for_each(|(place, shard)| layout[shard] = place * domains / shards);
            layouts.extend((!layouts.contains(&layout)).then_some(layout));
        }
    }
    let mut search = Search::new(code, budget / 2);
    let mut best = (0, search.tolerance(&Domains::of(&layouts[0]), usize::MAX));
    for at in 1..layouts.len() {
        search.budget += budget / 2 / (layouts.len() - 1) as u64;
        let found = search.tolerance(&Domains::of(&layouts[at]), usize::MAX);
        // Cheaper repairs count only where it is proven that they cost no domain.
        let is_cheaper = || repair_cost(code, &layouts[at]) < repair_cost(code, &layouts[best.0]);
        if found.lower > best.1.lower || (found.lower == best.1.upper && is_cheaper()) {
            best = (at, found);
        }
    }
    (layouts.swap_remove(best.0), best.1)
}

/// The shards in an order in which any run takes evenly from the groups: shard i of a group of size g
/// stands at (i + 1/2) / g.
fn interleaved(groups: &[&[usize]]) -> Vec<usize> {
    let mut list = Vec::new();
    for group in groups {
        let place = |at: usize| ((2 * at as u64 + 1) << 32) / group.len() as u64;
        list.extend(
            group
                .iter()
                .enumerate()
                .map(|(at, &shard)| (place(at), shard)),
        );
    }
    sort::by_key(&mut list, &|&(place, _)| place);
    list.into_iter().map(|(_, shard)| shard).gather()
}

/// The most other domains that a repair reads from, and their sum over all shards.
fn repair_cost(code: &Code, domain_of: &[usize]) -> (usize, usize) {
    let counts = repair_domains(code, domain_of).into_iter().flatten();
    counts.fold((0, 0), |(most, sum), count| (most.max(count), sum + count))
}

/// Swaps shards until no choice of `failed` domains is fatal. It keeps each swap that adds none.
fn survive(
    search: &mut Search<'_>,
    code: &Code,
    start: &[usize],
    failed: usize,
) -> Option<Vec<usize>> {
    let domains = Domains::of(start);
    if failed > domains.most_within(code.parity_shards()) || failed >= search.distance.upper {
        return None;
    }
    let (mut layout, mut fatal) = (
        start.to_vec(),
        search.fatal_choices(&domains, failed, usize::MAX)?,
    );
    let mut state = 1_u64;
    let mut any_shard = || {
        state = state.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
        (state >> 33) as usize % start.len()
    };
    let mut tries_left = PATIENCE;
    while fatal > 0 {
        tries_left = tries_left.checked_sub(1)?;
        let (one, other) = (any_shard(), any_shard());
        layout.swap(one, other);
        search.spend(100 * layout.len())?;
        match search.fatal_choices(&Domains::of(&layout), failed, fatal + 1)? {
            more if more > fatal => layout.swap(one, other),
            fewer if fewer < fatal => (fatal, tries_left) = (fewer, PATIENCE),
            _ => {}
        }
    }
    Some(layout)
}

/// Makes each swap that lets repairs read from fewer domains, if the same count may then still fail.
fn shorten_repairs(
    search: &mut Search<'_>,
    code: &Code,
    layout: &mut [usize],
    survived: usize,
) -> Option<()> {
    let (group_of, shards) = (&code.tables.partitions[0].group_of, layout.len());
    let mut cost = repair_cost(code, layout);
    loop {
        let before = cost;
        for (one, other) in (0..shards).flat_map(|one| (0..one).map(move |other| (one, other))) {
            if group_of[one] != group_of[other] && layout[one] != layout[other] {
                search.spend(300 * shards)?;
                layout.swap(one, other);
                let now = repair_cost(code, layout);
                match now < cost
                    && search.fatal_choices(&Domains::of(layout), survived, 1) == Some(0)
                {
                    true => cost = now,
                    false => layout.swap(one, other),
                }
            }
        }
        (cost < before).then_some(())?;
    }
}
