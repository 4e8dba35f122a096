//! What a code survives, how far it is from the best possible, which code to choose, and where
//! its shards should go.
//!
//! Values are exact for codes of up to 24 shards, and otherwise a proven interval. Nothing here is
//! on the data path. The results are those of Munuera, Tenório and Torres, *Locally Recoverable
//! codes from algebraic curves with separated variables*; `docs/construction.md` maps each one.

mod additive;
mod candidates;
mod design;
mod durability;
mod geometry;
mod place;
mod placement;
mod semigroup;
mod smooth;
mod subsets;
mod summary;
mod tolerance;
mod weights;
mod words;

use std::fmt;

pub use candidates::Candidate;
pub use design::{Design, Needs, design};
pub use durability::{Survival, durability};
pub use geometry::Curve;
pub use placement::Placement;
pub use summary::Summary;
pub use tolerance::tolerance_of_copies;
pub use weights::{Hierarchy, defect, distance};

use crate::Code;

/// A value that is proven to lie between two others, both included.
///
/// A later release may narrow the interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// The value is at least this.
    pub lower: usize,
    /// The value is at most this.
    pub upper: usize,
}

impl Bounds {
    /// The value, if the bounds meet.
    pub fn exact(self) -> Option<usize> {
        (self.lower == self.upper).then_some(self.lower)
    }
}

/// `4`, or `76 to 79`.
impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact() {
            Some(value) => value.fmt(f),
            None => f.pad(&format!("{} to {}", self.lower, self.upper)),
        }
    }
}

/// Whether the shards of each group add up to zero, so that one addition repairs any of them.
///
/// In characteristic 2 that repair runs as pure XOR. Where a group has more checks than this one,
/// a plan uses them to read fewer shards.
pub fn xor_repair(code: &Code) -> bool {
    code.tables.groups().iter().all(|group| group.sums_to_zero)
}
