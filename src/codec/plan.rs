//! Plans: what to read, and the program to run on it.

use std::fmt;

use super::buffer_source::{self, BufferSource, Names};
use super::routine::{Compiler, Routine};
use super::{Code, RunOptions, check_count};
use crate::error::Result;
use crate::field::{Field, Matrix};
use crate::gather::Gather;
use crate::kernel::Name;
use crate::plan::{ShardSet, Solution, dense, factor, is_recoverable, solve};

/// A way to compute some shards from others. Make it once for a pattern of losses, and run it on
/// every stripe. It does not borrow its code.
pub struct Plan {
    routine: Routine,
    compiler: Compiler,
    pub(crate) shards: usize,
}

impl Code {
    /// Plans how to get the shards `want` while the shards `missing` cannot be read.
    ///
    /// It succeeds exactly when the readable shards determine the wanted ones, even if other
    /// missing shards are lost for good. It repairs inside groups where it can. The reads are
    /// linearly independent and each is used, so there are at most k.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable), [`Index`](crate::ErrorKind::Index) and
    /// [`Duplicate`](crate::ErrorKind::Duplicate).
    pub fn plan(&self, want: &[usize], missing: &[usize]) -> Result<Plan> {
        self.priced_plan(want, missing, &[])
    }

    /// As [`Code::plan`], with a cost for reading each of the n shards.
    ///
    /// It takes the cheaper of two choices: each wanted shard's cheapest repair inside a group,
    /// and the cheapest shards of the whole code. That is optimal when all data is wanted, and
    /// for one shard of Reed-Solomon. Otherwise it is a heuristic.
    pub fn plan_with_costs(
        &self,
        want: &[usize],
        missing: &[usize],
        costs: &[u32],
    ) -> Result<Plan> {
        check_count("costs", costs.len(), self.shards())?;
        self.priced_plan(want, missing, costs)
    }

    /// Whether [`Code::plan`] would succeed.
    pub fn is_recoverable(&self, want: &[usize], missing: &[usize]) -> Result<bool> {
        let missing = self.checked(want, missing)?;
        Ok(is_recoverable(&self.tables, want, &missing))
    }

    /// Refuses either list if it is bad, and gives the set of the second.
    fn checked(&self, want: &[usize], missing: &[usize]) -> Result<ShardSet> {
        ShardSet::of(self.shards(), "want", want)?;
        ShardSet::of(self.shards(), "missing", missing)
    }

    fn priced_plan(&self, want: &[usize], missing: &[usize], costs: &[u32]) -> Result<Plan> {
        let missing = self.checked(want, missing)?;
        let routine = self.compile(solve(&self.tables, want, &missing, costs)?);
        Ok(Plan {
            routine,
            compiler: self.compiler.clone(),
            shards: self.shards(),
        })
    }

    pub(super) fn compile(&self, solution: Solution) -> Routine {
        self.compiler.routine(solution, |solution, model| {
            factor(&self.tables, solution, model, self.fast_encoder.as_ref())
        })
    }
}

impl Plan {
    /// The shards to read, in ascending order.
    pub fn reads(&self) -> &[usize] {
        &self.routine.solution.reads
    }

    /// The shards that the plan computes, in the order that they were asked for.
    pub fn wanted(&self) -> &[usize] {
        &self.routine.solution.wanted
    }

    /// Fills a buffer for each of [`Plan::wanted`] from one for each of [`Plan::reads`].
    pub fn run(&self, reads: &[impl AsRef<[u8]>], wanted: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.run_with(reads, wanted, RunOptions::new())
    }

    /// As [`Plan::run`], with checksums or a hint. So a repair can check what it read, or with
    /// [`RunOptions::crc_outputs_only`] just what it rebuilt.
    #[inline]
    pub fn run_with(
        &self,
        reads: &[impl AsRef<[u8]>],
        wanted: &mut [impl AsMut<[u8]>],
        options: RunOptions<'_>,
    ) -> Result<()> {
        self.check_counts(reads.len(), wanted.len())?;
        let names: Names = (|place| Name::at("reads", place), "wanted");
        self.run_from(buffer_source::all(names, reads, wanted), options)
    }

    #[inline(always)]
    pub(crate) fn run_from(
        &self,
        source: impl BufferSource,
        options: RunOptions<'_>,
    ) -> Result<()> {
        self.routine.run_all(source, options)
    }

    #[inline]
    pub(crate) fn check_counts(&self, reads: usize, wanted: usize) -> Result<()> {
        check_count("reads", reads, self.reads().len())?;
        check_count("wanted", wanted, self.wanted().len())
    }

    /// The wanted symbols from one symbol for each read, as [`Code::encode_symbols`] makes them.
    pub fn run_symbols(&self, reads: &[u16]) -> Result<Vec<u16>> {
        apply(
            &self.compiler.field,
            &self.routine.solution.rows,
            "reads",
            reads,
        )
    }

    /// The share of this plan that falls to a node or rack that holds `shards`.
    ///
    /// The part reads those of `shards` that this plan reads, and gives a partial sum for each
    /// wanted shard. Over parts that hold each read once, the XOR of the sums is the shard.
    ///
    /// **All parts must come from plans with the same reads**, or the shard is wrong with no error. So
    /// let one machine plan, and send [`Plan::wanted`] and [`Plan::reads`]. Each machine then plans
    /// with every shard missing but those reads. That gives the same sums in every release.
    pub fn part(&self, shards: &[usize]) -> Result<Plan> {
        let held = ShardSet::of(self.shards, "shards", shards)?;
        let Solution {
            reads,
            wanted,
            rows,
        } = &self.routine.solution;
        let own: Vec<usize> = (0..reads.len())
            .filter(|&read| held.contains(reads[read]))
            .gather();
        let part = Solution {
            reads: own.iter().map(|&read| reads[read]).gather(),
            wanted: wanted.clone(),
            rows: rows.columns(&own).into(),
        };
        let routine = self.compiler.routine(part, |part, _| vec![dense(part)]);
        Ok(Plan {
            routine,
            compiler: self.compiler.clone(),
            shards: self.shards,
        })
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = f.debug_struct("Plan");
        plan.field("reads", &self.reads())
            .field("wanted", &self.wanted())
            .finish()
    }
}

/// Evaluates `rows` on the caller's list of symbols, which a refusal calls `name`.
pub(super) fn apply(field: &Field, rows: &Matrix, name: &str, symbols: &[u16]) -> Result<Vec<u16>> {
    check_count(name, symbols.len(), rows.width())?;
    symbols.iter().try_for_each(|&symbol| field.check(symbol))?;
    Ok(rows.rows().map(|row| field.dot(row, symbols)).gather())
}
