//! The numbers of an `lrc:` spec, and how they lay its positions out in groups.

use std::fmt;
use std::ops::Range;

use super::runs::even_runs;
use crate::error::{Result, ensure, error, quote};
use crate::spec::Spec;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub k: usize,
    pub groups: usize,
    pub global: usize,
    pub local: usize,
    /// Whether the spec says `points=additive`.
    pub additive: bool,
}

impl Shape {
    pub fn new(spec: &Spec) -> Result<Self> {
        spec.allow(&["k", "groups", "global", "local", "points"])?;
        let k = spec.at_least("k", 1)?;
        let groups = spec.at_least("groups", 1)?;
        let global = spec.at_least("global", 0)?;
        let local = if spec.has("local") {
            spec.at_least("local", 1)?
        } else {
            1
        };
        let additive = match spec.get("points") {
            None => false,
            Some("additive") => true,
            Some(other) => {
                let other = quote(other);
                return Err(error!(Spec, "`points` takes additive, not {other}"));
            }
        };
        let n = k as u64 + local as u64 * groups as u64 + global as u64;
        ensure!(
            n <= 256,
            Spec,
            "k + local*groups + global = {n} shards are past the limit of 256 for `lrc:`"
        );
        ensure!(
            groups <= k + global,
            Spec,
            "groups={groups} is too many: there are only k + global = {} shards to share among them",
            k + global
        );
        let shape = Self {
            k,
            groups,
            global,
            local,
            additive,
        };
        spec.admit(shape.n())?;
        ensure!(
            !additive || groups * shape.coset() <= 256,
            Spec,
            "points=additive does not fit: a group of {} shards takes a coset of {} points, and \
             GF(256) has {} of those for {groups} groups. Change the groups, or leave the key out",
            shape.largest(),
            shape.coset(),
            256 / shape.coset()
        );
        Ok(shape)
    }

    pub fn n(self) -> usize {
        self.k + self.local * self.groups + self.global
    }

    /// The size of the largest group.
    pub fn largest(self) -> usize {
        self.n().div_ceil(self.groups)
    }

    /// The size of the least additive coset that holds the largest group.
    pub fn coset(self) -> usize {
        self.largest().next_power_of_two()
    }

    /// The positions of each group. The larger groups come last, where the global parities go.
    pub fn spans(self) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone {
        even_runs(self.n(), self.groups)
    }

    /// The fewest losses that no code of this layout survives: they fill the largest groups,
    /// until more are left after local repair than there are global checks.
    pub fn layout_distance(self) -> usize {
        let mut left = 0;
        let enough = |span: Range<usize>| {
            left += span.len() - self.local;
            left > self.global
        };
        let hit = 1 + self.spans().rev().position(enough).expect("k is not zero");
        self.global + 1 + self.local * hit
    }
}

/// The canonical spec.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "lrc:k={},groups={}", self.k, self.groups)?;
        write!(f, ",global={}", self.global)?;
        if self.local != 1 {
            write!(f, ",local={}", self.local)?;
        }
        if self.additive {
            f.write_str(",points=additive")?;
        }
        Ok(())
    }
}
