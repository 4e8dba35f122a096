//! The forms that a stage can take.
//!
//! Every stage begins as a plain [`Matrix`]. A rewrite may put it in another form, which has the
//! same values and less arithmetic. Each form has one file here, with its definition, the rewrite
//! that finds it, its count of operations, and its meaning. Its loop is in the file of the same
//! name in `kernel/pass/`.

mod butterflies;
pub(super) mod convolution;
mod matrix;
pub(super) mod segments;
pub(super) mod small_group;
pub(super) mod superset_sums;

pub(crate) use butterflies::{Butterflies, Direction};
pub(crate) use convolution::Convolution;
pub(crate) use matrix::Matrix;
pub(crate) use segments::{Segment, Segments};
pub(crate) use small_group::SmallGroup;
pub(crate) use superset_sums::SupersetSums;

#[cfg(any(test, fuzzing))]
use super::evaluate::Values;
use super::{Operations, Stage};

/// How the rows of a stage follow from its sources and its coefficients.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    Matrix,
    Segments(Segments),
    Convolution(Convolution),
    SmallGroup(SmallGroup),
    SupersetSums(SupersetSums),
    Butterflies(Butterflies),
}

impl Form {
    pub(super) fn meaning(&self) -> &dyn Meaning {
        match self {
            Self::Matrix => &Matrix,
            Self::Segments(form) => form,
            Self::Convolution(form) => form,
            Self::SmallGroup(form) => form,
            Self::SupersetSums(form) => form,
            Self::Butterflies(form) => form,
        }
    }
}

/// The name of one loop: a form, and the sizes for which the loop was compiled. A stage can run on
/// a back end that has a loop with the stage's signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Signature {
    /// These come first, so that a search through a back end's loops seldom compares two names.
    sizes: [u16; 2],
    pub form: &'static str,
}

impl Signature {
    const fn new(form: &'static str, sizes: [usize; 2]) -> Self {
        // No stage has more rows than a code has shards, which is far below 2^16.
        let sizes = [sizes[0] as u16, sizes[1] as u16];
        Self { sizes, form }
    }

    /// As `all.contains(&self)`, for use when compiling.
    pub const fn is_among(self, all: &[Self]) -> bool {
        let [first, rest @ ..] = all else {
            return false;
        };
        let has_sizes = self.sizes[0] == first.sizes[0] && self.sizes[1] == first.sizes[1];
        let (form, other) = (self.form.as_bytes(), first.form.as_bytes());
        has_sizes && form.eq_ignore_ascii_case(other) || self.is_among(rest)
    }
}

/// What each form says of a stage that has it.
pub(super) trait Meaning {
    /// The loop that the stage needs.
    fn signature(&self, stage: &Stage) -> Signature;

    /// Adds the arithmetic of that loop to `count`, which has its loads and stores already.
    fn count(&self, stage: &Stage, count: &mut Operations);

    /// Adds the stage's results to `rows`, one symbol each and with no regard for speed. The tests
    /// hold the rewrites and the loops to this.
    #[cfg(any(test, fuzzing))]
    fn evaluate(&self, values: &Values<'_>, rows: &mut [u16]);
}
