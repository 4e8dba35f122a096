//! The order in which the planner would like to read shards.

use super::{ShardSet, Solution, express};
use crate::code::{Partition, Recovery, Tables};
use crate::field::{Element, Matrix};

pub(super) struct Request<'a> {
    pub tables: &'a Tables,
    pub missing: &'a ShardSet,
    /// Empty when all shards cost the same.
    pub costs: &'a [u32],
}

impl Request<'_> {
    fn cost(&self, shard: usize) -> u32 {
        self.costs.get(shard).copied().unwrap_or(1)
    }

    /// What solutions are compared by.
    pub fn price(&self, solution: &Solution) -> (u64, usize) {
        let costs = solution
            .reads
            .iter()
            .map(|&shard| u64::from(self.cost(shard)));
        (costs.sum(), solution.reads.len())
    }

    /// The cheapest way to one shard that stays inside one of its groups.
    pub fn nearby(&self, shard: usize) -> Option<Solution> {
        // A shard that is always zero needs no helper, and is never worth a read.
        let is_zero = self.tables.partitions[0].helpers(shard) == Some(0);
        let itself =
            (!is_zero && !self.missing.contains(shard)).then(|| single(shard, vec![shard], &[1]));
        if itself.is_some() && self.costs.is_empty() {
            return itself;
        }
        let repairs = self
            .tables
            .partitions
            .iter()
            .filter_map(|partition| self.in_group(partition, shard));
        itself
            .into_iter()
            .chain(repairs)
            .min_by_key(|solution| self.price(solution))
    }

    fn in_group(&self, partition: &Partition, shard: usize) -> Option<Solution> {
        let Recovery {
            helpers,
            coefficients,
        } = partition.recovery(&self.tables.field, &self.tables.whole, shard)?;
        let group = partition.group(shard);
        let has_choice = group.code.dependent.len() > 1;
        let intact = helpers.iter().all(|&helper| !self.missing.contains(helper));
        if intact && (self.costs.is_empty() || !has_choice) {
            return Some(single(shard, helpers, &coefficients));
        }
        // A group that holds all k dimensions is no nearer than the whole code, which the planner
        // tries next, once for all wanted shards.
        if !has_choice || group.code.free.len() == self.tables.k() {
            return None;
        }
        let mut order = group.members.clone();
        order.retain(|&member| member != shard && !self.missing.contains(member));
        order.sort_by_key(|&member| self.cost(member));
        express(self.tables, &group.code, &order, &[shard]).ok()
    }

    /// All readable shards: those of the `nearby` repairs, then the groups that the other wanted
    /// shards reach through missing ones, then the rest, where data comes before parity.
    pub fn groups_first(&self, want: &[usize], nearby: &[Option<Solution>]) -> Vec<usize> {
        let n = self.tables.n();
        let (mut order, mut seen) = (Vec::with_capacity(n), vec![false; n]);
        let mut is_new = |shard: usize| !std::mem::replace(&mut seen[shard], true);
        order.extend(
            nearby
                .iter()
                .flatten()
                .flat_map(|near| &near.reads)
                .filter(|&&shard| is_new(shard)),
        );
        let far = want.iter().zip(nearby).filter(|pair| pair.1.is_none());
        let mut frontier: Vec<usize> = far.map(|pair| *pair.0).collect();
        while !frontier.is_empty() {
            let start = order.len();
            for shard in std::mem::take(&mut frontier) {
                let groups = self
                    .tables
                    .partitions
                    .iter()
                    .map(|partition| partition.group(shard));
                for &member in groups
                    .flat_map(|group| &group.members)
                    .filter(|&&member| is_new(member))
                {
                    if self.missing.contains(member) {
                        &mut frontier
                    } else {
                        &mut order
                    }
                    .push(member);
                }
            }
            order[start..].sort_by_key(|&shard| self.cost(shard));
        }
        let start = order.len();
        order.extend((0..n).filter(|&shard| !self.missing.contains(shard) && is_new(shard)));
        order[start..].sort_by_key(|&shard| self.cost(shard));
        order
    }
}

fn single(shard: usize, reads: Vec<usize>, coefficients: &[Element]) -> Solution {
    let rows = Matrix::from_fn(1, reads.len(), |_, read| coefficients[read]);
    Solution {
        reads,
        wanted: vec![shard],
        rows,
    }
}
