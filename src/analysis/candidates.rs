//! The codes that `design` chooses from: for each layout, the shortest that is proven to survive
//! enough losses.

use super::Summary;
use super::place::best_layout;
use super::tolerance::BUDGET;
use crate::Code;
use crate::spec::MAX_SHARDS;

/// Curves over GF(256) with many split fibres: the size of a fibre, and the spec without its space.
const CURVES: [(usize, &str); 7] = [
    (2, "curve:q=256,A=y^17,B=x^2+x"),
    (3, "elliptic:q=256,a6=32,xor=1"),
    (3, "curve:q=256,A=y^3+y,B=x^16+x,by=x,xor=1"),
    (4, "artin-schreier:q=256,A=y^17,subfield=4"),
    (8, "curve:q=256,A=y^17,B=x^8+x^4+x^2+x"),
    (16, "hermitian:q=256"),
    (17, "hermitian:q=256,by=x,xor=1"),
];

/// Fields that hold a line of 4,096 points, and sizes of the fibres that it has there.
const WIDE_LINES: [(usize, &[usize]); 2] = [
    (65536, &[2, 3, 4, 5, 8, 15, 16, 17, 32, 51, 64]),
    (4096, &[7, 9, 13, 21]),
];

/// A code that [`design`](super::design()) found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The code, ready to run.
    pub code: Code,
    /// What the search has already found out about it.
    pub summary: Summary,
}

impl Candidate {
    /// Nothing where the spec is past a limit, or names no code.
    pub(super) fn build(spec: &str) -> Option<Self> {
        let code = Code::new(spec).ok()?;
        let summary = Summary::of(&code);
        Some(Self { code, summary })
    }
}

/// The data shards that a code must have, and the losses that it must survive.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub data: usize,
    pub tolerate: usize,
    /// The count of failure domains, and how many of them may fail together.
    pub domains: Option<(usize, usize)>,
}

impl Goal {
    pub fn is_met_by(self, candidate: &Candidate) -> bool {
        // There are many candidates, so each gets a small part of the work that `place` would do.
        let survives = |(domains, failed)| {
            best_layout(&candidate.code, domains, BUDGET / 32).1.lower >= failed
        };
        candidate.summary.distance.lower > self.tolerate && self.domains.is_none_or(survives)
    }

    /// Whether a code of this many shards has as much parity as the domains that may fail hold.
    fn has_room(self, shards: usize) -> bool {
        let lost = |(domains, failed): (usize, usize)| {
            failed * (shards / domains) + failed.min(shards % domains)
        };
        self.data + self.domains.map_or(0, lost) <= shards
    }

    /// The fewest shards that the Singleton-like bound allows at locality `r`, and the domains do.
    pub fn fewest_shards(self, r: usize) -> usize {
        let least = self.data + self.data.div_ceil(r) + self.tolerate - 1;
        (least..)
            .find(|&shards| shards > MAX_SHARDS || self.has_room(shards))
            .unwrap_or(least)
    }

    pub fn reed_solomon(self) -> Option<Candidate> {
        Candidate::build(&format!(
            "rs:k={},m={}",
            self.data,
            self.fewest_shards(self.data) - self.data
        ))
    }

    /// For each count of groups, the `lrc:` code with fewest global parities. More local parities
    /// in a group would cost more shards for the same reads.
    pub fn lines(self) -> impl Iterator<Item = Candidate> {
        let k = self.data;
        let (most_groups, tries) = if self.domains.is_some() {
            (k.min(128), 8)
        } else {
            (128, usize::MAX)
        };
        (2..=most_groups).filter_map(move |groups: usize| {
            let globals = 0..if self.domains.is_some() {
                256
            } else {
                self.tolerate
            };
            let may_do = globals
                .take_while(|global| k + groups + global <= 256)
                .filter(|global| {
                    let shards = k + groups + global;
                    shards >= self.fewest_shards((k + global).div_ceil(groups))
                        && self.has_room(shards)
                });
            let codes = may_do.take(tries).filter_map(|global| {
                Candidate::build(&format!("lrc:k={k},groups={groups},global={global}"))
            });
            codes
                .into_iter()
                .find(|candidate| self.is_met_by(candidate))
        })
    }

    /// Codes on curves over GF(256) that read at most `reads` shards.
    pub fn curves(self, reads: usize) -> impl Iterator<Item = Candidate> {
        let short_enough = CURVES
            .into_iter()
            .filter(move |&(size, _)| size <= reads + 1);
        short_enough.filter_map(move |(size, curve)| self.on_fewest_fibres(curve, size))
    }

    /// Optimal codes on a line over a wide field, which read at most `reads` shards.
    pub fn wide_lines(self, reads: usize) -> impl Iterator<Item = Candidate> {
        let all = WIDE_LINES
            .into_iter()
            .flat_map(|(q, sizes)| sizes.iter().map(move |&size| (q, size)));
        all.filter(move |&(_, size)| size <= reads + 1)
            .filter_map(move |(q, size)| {
                let xor = if size.is_power_of_two() { "" } else { ",xor=1" };
                self.on_fewest_fibres(&format!("tamo-barg:q={q},r={}{xor}", size - 1), size)
            })
    }

    /// Each fibre more raises the distance, until the curve has no more and the spec is refused.
    /// So the steps double until one overshoots, and then halve.
    fn on_fewest_fibres(self, curve: &str, size: usize) -> Option<Candidate> {
        let (mut from, mut to, mut step) =
            (self.fewest_shards(size - 1).div_ceil(size), usize::MAX, 0);
        let mut best = None;
        while from < to {
            let fibres = from + step.min((to - from) / 2);
            match Candidate::build(&format!("{curve},k={},fibres={fibres}", self.data)) {
                Some(candidate) if !self.is_met_by(&candidate) => {
                    (from, step) = (fibres + 1, 2 * step + 1)
                }
                found => (to, best) = (fibres, found.or(best)),
            }
        }
        best
    }
}
