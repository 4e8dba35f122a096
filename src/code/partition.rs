//! A division of the shards into groups, and the table that repairs each shard from its group.

use super::Systematic;
use crate::field::{Element, Field};

pub(crate) struct Group {
    /// In ascending order.
    pub members: Vec<usize>,
    /// What the code's words are on the members.
    pub code: Systematic,
    pub sums_to_zero: bool,
}

/// How one shard follows from others: `shard = Σ coefficient · helper`.
#[derive(Clone, Default)]
pub(crate) struct Recovery {
    /// In ascending order, and linearly independent.
    pub helpers: Vec<usize>,
    pub coefficients: Vec<Element>,
}

pub(crate) struct Partition {
    pub groups: Vec<Group>,
    /// For each shard.
    pub group_of: Vec<usize>,
    /// For each shard.
    pub recovery: Vec<Recovery>,
}

impl Partition {
    /// `codes` cover each of the shards once, and each of their shards is in a check.
    pub fn new(field: &Field, shards: usize, codes: impl IntoIterator<Item = Systematic>) -> Self {
        let (group_of, recovery) = (vec![0; shards], vec![Recovery::default(); shards]);
        let mut partition = Self {
            groups: Vec::new(),
            group_of,
            recovery,
        };
        codes
            .into_iter()
            .for_each(|code| partition.add(field, code));
        partition
    }

    fn add(&mut self, field: &Field, code: Systematic) {
        let check = |(row, &own): (&[Element], &usize)| {
            let terms = code.free.iter().copied().zip(row.iter().copied());
            let mut terms: Vec<_> = terms.filter(|term| term.1 != 0).collect();
            terms.push((own, field.neg(1)));
            terms.sort_unstable();
            terms
        };
        let mut checks: Vec<_> = code.rows.rows().zip(&code.dependent).map(check).collect();
        checks.sort_by_key(Vec::len);
        let mut members = [&code.free[..], &code.dependent[..]].concat();
        members.sort_unstable();
        for &shard in &members {
            let find =
                |terms: &[(usize, Element)]| terms.binary_search_by_key(&shard, |term| term.0).ok();
            let shortest = checks.iter().find_map(|terms| Some((terms, find(terms)?)));
            let (terms, place) = shortest.expect("each shard is in a check");
            let scale = field.neg(field.inv(terms[place].1));
            let others = terms[..place].iter().chain(&terms[place + 1..]);
            let (helpers, coefficients) = others
                .map(|&(other, c)| (other, field.mul(c, scale)))
                .unzip();
            self.recovery[shard] = Recovery {
                helpers,
                coefficients,
            };
            self.group_of[shard] = self.groups.len();
        }
        let sums_to_zero = code.sums_to_zero(field);
        self.groups.push(Group {
            members,
            code,
            sums_to_zero,
        });
    }

    pub fn group(&self, shard: usize) -> &Group {
        &self.groups[self.group_of[shard]]
    }
}
