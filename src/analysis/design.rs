//! The search for the codes that best meet a store's needs.
//!
//! Storage and repair reads pull against each other, so there is no one best code. The search takes
//! the shortest code of each layout, and keeps those that no other beats in both.

use super::additive;
use super::candidates::{Candidate, Goal};
use crate::Code;
use crate::error::{Result, ensure};
use crate::gather::Gather;
use crate::sort;
use crate::spec::MAX_SHARDS;

/// The most codes that are listed, beside Reed-Solomon.
const LISTED: usize = 6;

/// What a store asks of a code, for [`design`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Needs {
    goal: Goal,
    max_reads: Option<usize>,
    max_overhead: Option<f64>,
}

impl Needs {
    /// A code of `data` data shards that survives any `tolerate` losses.
    pub fn new(data: usize, tolerate: usize) -> Self {
        Self {
            goal: Goal {
                data,
                tolerate,
                domains: None,
            },
            max_reads: None,
            max_overhead: None,
        }
    }

    /// The repair of one shard may read at most so many others.
    pub fn max_reads(mut self, shards: usize) -> Self {
        self.max_reads = Some(shards);
        self
    }

    /// The code may store at most so many bytes for each byte of data, such as 1.4.
    pub fn max_overhead(mut self, ratio: f64) -> Self {
        self.max_overhead = Some(ratio);
        self
    }

    /// As [`Code::place`] lays it on `count` failure domains, the code must also survive the loss of
    /// any `tolerate` of them.
    pub fn domains(mut self, count: usize, tolerate: usize) -> Self {
        self.goal.domains = Some((count.min(MAX_SHARDS), tolerate));
        self.goal.tolerate = self.goal.tolerate.max(tolerate);
        self
    }

    /// The fewest domains with which a code meets these needs, as far as halving the range finds.
    fn fewest_domains(&self) -> Option<usize> {
        let (count, failed) = self.goal.domains?;
        let with = |count: usize| self.clone().domains(count, failed).search().codes;
        let enough = with(MAX_SHARDS).iter().map(|one| one.code.shards()).min()?;
        let fewer = Vec::from_iter(count.max(failed) + 1..enough);
        Some(
            *fewer
                .get(fewer.partition_point(|&count| with(count).is_empty()))
                .unwrap_or(&enough),
        )
    }

    fn search(&self) -> Design {
        let goal = self.goal;
        let fewest_shards = goal.fewest_shards(self.max_reads.unwrap_or(goal.data));
        let mut codes = if fewest_shards <= MAX_SHARDS {
            self.local_codes()
        } else {
            Vec::new()
        };
        let mut reed_solomon = goal.reed_solomon();
        if let Some(allowed) = reed_solomon.take_if(|one| self.allows(&one.code)) {
            // It stores least, but comes first only for a user who has said that k reads will do.
            match self.max_reads {
                Some(_) => codes.insert(0, allowed),
                None => codes.push(allowed),
            }
        }
        Design {
            codes,
            rejected_reed_solomon: reed_solomon,
            fewest_shards,
            enough_domains: None,
        }
    }

    fn check(&self) -> Result<()> {
        let Goal {
            data,
            tolerate,
            domains,
        } = self.goal;
        let (count, failed) = domains.unwrap_or((1, 1));
        ensure!(count > 0, Spec, "`domains` is 0, and must be at least 1");
        for (name, count) in [("data", data), ("tolerate", tolerate), ("tolerate", failed)] {
            ensure!(
                (1..MAX_SHARDS).contains(&count),
                Spec,
                "`{name}` is {count}, and must be from 1 to {}",
                MAX_SHARDS - 1
            );
        }
        ensure!(
            self.max_reads != Some(0),
            Spec,
            "`max_reads` is 0, and must be at least 1"
        );
        if let Some(ratio) = self.max_overhead {
            let is_above_one = ratio > 1.0;
            ensure!(
                is_above_one,
                Spec,
                "`max_overhead` is {ratio}, and must be above 1: it is all shards over data shards"
            );
        }
        Ok(())
    }

    fn allows(&self, code: &Code) -> bool {
        let overhead = code.shards() as f64 / code.data_shards() as f64;
        self.max_reads.is_none_or(|most| code.locality() <= most)
            && self.max_overhead.is_none_or(|most| overhead <= most)
    }

    /// The less, the better.
    fn rank(&self, code: &Code) -> (usize, usize) {
        if self.max_reads.is_none() && self.max_overhead.is_some() {
            (code.locality(), code.shards())
        } else {
            (code.shards(), code.locality())
        }
    }

    /// Equals keep their order.
    fn best_first(&self, codes: &mut [Candidate]) {
        sort::by_key(codes, &|one| {
            let (first, second) = self.rank(&one.code);
            (first as u64) << 32 | second as u64
        });
    }

    /// The allowed codes that no other beats in both storage and reads, best first. Of equals, the
    /// earlier one stays.
    fn front(&self, codes: &mut dyn Iterator<Item = Candidate>) -> Vec<Candidate> {
        let mut codes: Vec<Candidate> = codes.filter(|one| self.allows(&one.code)).gather();
        self.best_first(&mut codes);
        codes.dedup_by(|later, kept| self.rank(&later.code).1 >= self.rank(&kept.code).1);
        codes.truncate(LISTED);
        codes
    }

    /// The best codes that read fewer shards than Reed-Solomon does, best first.
    fn local_codes(&self) -> Vec<Candidate> {
        let goal = self.goal;
        let reads = self.max_reads.unwrap_or(usize::MAX).min(goal.data - 1);
        let lines = self.front(&mut goal.lines().filter(|line| line.code.locality() <= reads));
        let wide = if lines.is_empty() {
            self.front(&mut goal.wide_lines(reads))
        } else {
            Vec::new()
        };
        let mut codes = self.front(&mut lines.into_iter().chain(goal.curves(reads)));
        // A wide field is slower, so its codes do not push out those over GF(256).
        codes.truncate(LISTED - wide.len().min(LISTED / 2));
        codes.extend(wide);
        codes.truncate(LISTED);
        self.best_first(&mut codes);
        let improve = |one: Candidate| {
            additive::better_twin(&one)
                .filter(|twin| goal.is_met_by(twin))
                .unwrap_or(one)
        };
        codes.into_iter().map(improve).gather()
    }
}

/// What [`design`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Design {
    /// The codes that meet the needs, best first. There may be none.
    pub codes: Vec<Candidate>,
    /// For comparison, Reed-Solomon if it misses the needs. Otherwise it is among the `codes`, or
    /// has more shards than `rs:` takes.
    pub rejected_reed_solomon: Option<Candidate>,
    /// No linear code with fewer shards survives these losses with these reads.
    pub fewest_shards: usize,
    /// If no code meets the needs on the [domains](Needs::domains) given, a count on which one does.
    pub enough_domains: Option<usize>,
}

/// Finds a few codes that are proven to meet `needs`, with the same answer on every CPU.
///
/// The code that stores least comes first, or with [`Needs::max_overhead`] alone the one that reads
/// least. Reed-Solomon comes last, unless [`Needs::max_reads`] allows its k reads. A later release
/// may find better codes, so store the [spec](Code::spec) and not the needs.
///
/// It tries every count of groups for `lrc:`, some curves over GF(256), and lines over wider fields
/// where no `lrc:` code will do. That can take seconds. An `lrc:` code gets `points=additive` where
/// that is faster and as durable.
///
/// ```
/// use curvelrc::analysis::{Needs, design};
///
/// let found = design(&Needs::new(12, 3).max_reads(7))?;
/// assert_eq!(found.codes[0].code.spec(), "lrc:k=12,groups=2,global=2");
/// # Ok::<(), curvelrc::Error>(())
/// ```
///
/// # Errors
/// [`Spec`](crate::ErrorKind::Spec) if a number in `needs` is out of range, and
/// [`Backend`](crate::ErrorKind::Backend) as for [`Code::new`].
pub fn design(needs: &Needs) -> Result<Design> {
    needs.check()?;
    // A bad CURVELRC_BACKEND must not pass for a search that found nothing.
    Code::new("rs:k=1,m=1")?;
    let mut design = needs.search();
    if design.codes.is_empty() {
        design.enough_domains = needs.fewest_domains();
    }
    Ok(design)
}
