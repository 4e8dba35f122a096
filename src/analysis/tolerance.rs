//! How many failure domains may fail together.
//!
//! The code's distance vouches for as many domains as hold fewer shards than that. A few likely
//! choices of domains then give a loss that is fatal, and trying every choice closes the gap between
//! the two. The work is counted and not timed, so the answer is the same on every machine.

use super::{Bounds, distance};
use crate::Code;
use crate::codec::{check_count, check_index};
use crate::error::Result;
use crate::gather::Gather;
use crate::plan::{ShardSet, is_recoverable};
use crate::sort;

/// The work that one call may do, in units of about a nanosecond.
pub(super) const BUDGET: u64 = 400_000_000;
/// The groups whose fullest domains are tried first.
const LIKELY_GROUPS: usize = 8;

impl Code {
    /// How many failure domains, such as hosts or racks, may fail together: any `lower` of them may,
    /// and some `upper + 1` may not. `domain_of` has any number for each of the n shards.
    ///
    /// The bounds meet wherever a search is quick. They are the same on every machine.
    ///
    /// ```
    /// let code = curvelrc::Code::new("12+2+2")?;
    /// let in_order: Vec<usize> = (0..16).map(|shard| shard / 4).collect();
    /// assert_eq!(code.tolerance(&in_order)?.exact(), Some(0));
    /// assert_eq!(code.tolerance(&code.place(4)?)?.exact(), Some(1));
    /// # Ok::<(), curvelrc::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Count`](crate::ErrorKind::Count) unless there is an entry for each shard.
    pub fn tolerance(&self, domain_of: &[usize]) -> Result<Bounds> {
        check_count("domain_of", domain_of.len(), self.shards())?;
        Ok(Search::new(self, BUDGET).tolerance(&Domains::of(domain_of), usize::MAX))
    }
}

/// As [`Code::tolerance`], from the shards that each domain holds. So a shard may have several
/// copies, or none. If the data is lost already, both bounds are 0.
///
/// # Errors
/// [`Index`](crate::ErrorKind::Index) if the code has no such shard.
pub fn tolerance_of_copies(code: &Code, domains: &[Vec<usize>]) -> Result<Bounds> {
    let mut held = domains.to_vec();
    for shards in &mut held {
        shards
            .iter()
            .try_for_each(|&shard| check_index("shard", shard, code.shards()))?;
        sort::ascending(shards);
        shards.dedup();
    }
    Ok(Search::new(code, BUDGET).tolerance(&Domains::new(code.shards(), held), usize::MAX))
}

pub(super) struct Domains {
    /// The shards in each domain that has any, the fullest first.
    pub held: Vec<Vec<usize>>,
    /// For each shard, how many domains hold it.
    copies: Vec<usize>,
    /// The shards that none holds.
    missing: Vec<usize>,
}

impl Domains {
    pub fn new(shards: usize, mut held: Vec<Vec<usize>>) -> Self {
        held.retain(|shards| !shards.is_empty());
        // The order must not depend on what the caller calls its domains.
        sort::by_key(&mut held, &|shards| {
            !(shards.len() as u64) << 32 | shards[0] as u64
        });
        let mut copies = vec![0; shards];
        held.iter().flatten().for_each(|&shard| copies[shard] += 1);
        let missing = (0..shards).filter(|&shard| copies[shard] == 0).gather();
        Self {
            held,
            copies,
            missing,
        }
    }

    pub fn of(domain_of: &[usize]) -> Self {
        let mut shards = Vec::from_iter(0..domain_of.len());
        sort::by_key(&mut shards, &|&shard| domain_of[shard] as u64);
        let held = shards.chunk_by(|&a, &b| domain_of[a] == domain_of[b]);
        Self::new(domain_of.len(), held.map(<[_]>::to_vec).gather())
    }

    /// The shards that no domain holds once these have failed.
    pub fn lost_with(&self, failed: &[usize]) -> Vec<usize> {
        let mut lost = self.missing.clone();
        let mut left = Vec::new();
        for &shard in failed.iter().flat_map(|&domain| &self.held[domain]) {
            if self.copies[shard] > 1 && left.is_empty() {
                left.clone_from(&self.copies);
            }
            left.get_mut(shard).into_iter().for_each(|left| *left -= 1);
            lost.extend(
                left.get(shard)
                    .is_none_or(|&left| left == 0)
                    .then_some(shard),
            );
        }
        lost
    }

    /// The most domains that cannot take more than this many shards with them.
    pub fn most_within(&self, shards: usize) -> usize {
        let mut lost = self.missing.len();
        let fits = |held: &&Vec<usize>| {
            lost += held.len();
            lost <= shards
        };
        self.held.iter().take_while(fits).count()
    }
}

/// Asks of one code which losses are fatal, until its budget is spent.
pub(super) struct Search<'a> {
    code: &'a Code,
    pub distance: Bounds,
    pub budget: u64,
    /// The checks that belong to no group.
    global_checks: usize,
}

impl<'a> Search<'a> {
    pub fn new(code: &'a Code, budget: u64) -> Self {
        let local_checks: usize = code
            .tables
            .groups()
            .iter()
            .map(|group| group.code.dependent.len())
            .sum();
        Self {
            code,
            distance: distance(code),
            budget,
            global_checks: code.parity_shards() - local_checks,
        }
    }

    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(work as u64)?;
        Some(())
    }

    /// Whether the groups lose more beyond their own checks than there are other checks. That is
    /// fatal whatever the coefficients are.
    fn is_too_much(&self, lost: &[usize]) -> bool {
        let partition = &self.code.tables.partitions[0];
        let mut losses = vec![0; partition.groups.len()];
        let is_excess = |&&shard: &&usize| {
            let group = partition.group_of[shard];
            losses[group] += 1;
            losses[group] > partition.groups[group].code.dependent.len()
        };
        lost.iter().filter(is_excess).count() > self.global_checks
    }

    /// None if the budget does not cover the question.
    pub fn is_fatal(&mut self, lost: &[usize]) -> Option<bool> {
        let tables = &self.code.tables;
        self.spend(60 + 8 * lost.len() + tables.groups().len())?;
        if lost.len() < self.distance.lower || self.is_too_much(lost) {
            return Some(lost.len() >= self.distance.lower);
        }
        // The elimination runs on vectors only where symbols are whole bytes.
        let (unknowns, rows) = (
            lost.iter().filter(|&&shard| shard < tables.k()).count(),
            tables.n() - tables.k(),
        );
        let products = unknowns * unknowns / if tables.field.bits().is_some() { 24 } else { 1 };
        let work = 400 + 4 * tables.n() + rows * (40 + 3 * unknowns) + 12 * unknowns * unknowns;
        self.spend(work.saturating_add(products.saturating_mul(unknowns)))?;
        let mut missing = ShardSet::new(tables.n());
        lost.iter().for_each(|&shard| missing.insert(shard));
        Some(!is_recoverable(tables, lost, &missing))
    }

    /// How many choices of this many domains are fatal, counted up to `enough`.
    pub fn fatal_choices(
        &mut self,
        domains: &Domains,
        failed: usize,
        enough: usize,
    ) -> Option<usize> {
        let (mut choice, mut fatal) = (Vec::from_iter(0..failed), 0);
        loop {
            fatal += usize::from(self.is_fatal(&domains.lost_with(&choice))?);
            if fatal >= enough || !next_choice(&mut choice, domains.held.len()) {
                return Some(fatal);
            }
        }
    }

    /// Looks no further than `most` domains.
    pub fn tolerance(&mut self, domains: &Domains, most: usize) -> Bounds {
        let count = domains.held.len();
        let mut upper = most.min(count.saturating_sub(1));
        if domains.copies.iter().all(|&copies| copies <= 1) {
            upper = upper
                .min(self.distance.upper - 1)
                .min(domains.most_within(self.code.parity_shards()));
        }
        let mut lower = domains.most_within(self.distance.lower - 1).min(upper);
        for group in self.code.groups().take(LIKELY_GROUPS) {
            if lower == upper {
                break;
            }
            let share = |domain: usize| {
                domains.held[domain]
                    .iter()
                    .filter(|shard| group.binary_search(shard).is_ok())
                    .count()
            };
            let (shares, mut order) = ((0..count).map(share).gather(), Vec::from_iter(0..count));
            sort::by_key(&mut order, &|&domain| !(shares[domain] as u64));
            let sizes = Vec::from_iter(lower + 1..=upper);
            upper = lower
                + sizes.partition_point(|&failed| {
                    !self.is_too_much(&domains.lost_with(&order[..failed]))
                });
        }
        while lower < upper {
            match self.fatal_choices(domains, lower + 1, 1) {
                Some(0) => lower += 1,
                Some(_) => upper = lower,
                None => break,
            }
        }
        Bounds { lower, upper }
    }
}

/// Steps to the next ascending choice of numbers below `end`, if there is one.
pub(super) fn next_choice(choice: &mut [usize], end: usize) -> bool {
    let len = choice.len();
    let Some(at) = (0..len).rfind(|&at| choice[at] + len - at < end) else {
        return false;
    };
    for (value, entry) in (choice[at] + 1..).zip(&mut choice[at..]) {
        *entry = value;
    }
    true
}
