//! Encoding.

use super::buffer_source::{self, BufferSource, Names};
use super::routine::{Compiler, Routine};
use super::{Code, RunOptions, check_count};
use crate::circuit::{Circuit, Model, Operations};
use crate::code::{Tables, curve_encoder};
use crate::error::Result;
use crate::field::Matrix;
use crate::kernel::Name;
use crate::plan::{Solution, factor};

/// Up to this many shards, the flat generator may be cheaper than a curve's stages.
const SHORT: usize = 256;

/// The work that a back end does for one symbol of each shard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Arithmetic {
    /// Multiplications in the code's field. The plain generator would take k·(n − k).
    pub products: usize,
    /// Additions, including those that add the products up.
    pub xors: usize,
}

/// The encoder's routine, and its circuit if that is less than half as dear as the generator.
/// `staged` is a curve's plain circuit. The routine keeps no rows, since the tables have them.
pub(super) fn encoder(
    tables: &Tables,
    compiler: &Compiler,
    staged: Option<Circuit>,
) -> (Routine, Option<Circuit>) {
    let solution = Solution::encoding(tables);
    let mut fast = None;
    let mut routine = compiler.routine(solution, |solution, model: &Model| {
        let mut circuits = Vec::new();
        if staged.is_none() || tables.n() <= SHORT {
            circuits = factor(tables, solution, model, None);
            circuits.extend(staged);
        }
        if let Some((curve, _)) = &tables.curve {
            circuits.push(curve_encoder(curve, Some(model)));
        }
        // The last circuit is the one with the most structure.
        let dense = model.dense(solution.wanted.len(), solution.reads.len());
        let is_fast = |circuit: &&Circuit| {
            circuit.slots > circuit.buffers() && 2 * model.estimate(&circuit.stages) < dense
        };
        fast = circuits.last().filter(is_fast).cloned();
        circuits
    });
    routine.solution.rows = Matrix::zeros(0, 0).into();
    (routine, fast)
}

impl Code {
    /// Computes the n − k `parity` shards from the k `data` shards. What `parity` held before
    /// does not matter.
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.encode_with(data, parity, RunOptions::new())
    }

    /// As [`Code::encode`], with checksums or a hint.
    #[inline]
    pub fn encode_with(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        options: RunOptions<'_>,
    ) -> Result<()> {
        self.check_stripe(data.len(), parity.len())?;
        let names: Names = (|place| Name::at("data", place), "parity");
        self.encode_from(buffer_source::all(names, data, parity), options)
    }

    /// As [`Code::encode`], and sets each of the n `crcs` to the CRC32C of that shard, which is
    /// taken while its bytes are in cache.
    pub fn encode_crc32c(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        crcs: &mut [u32],
    ) -> Result<()> {
        self.encode_with(data, parity, RunOptions::new().crcs(crcs))
    }

    #[inline]
    pub(crate) fn check_stripe(&self, data: usize, parity: usize) -> Result<()> {
        check_count("data", data, self.data_shards())?;
        check_count("parity", parity, self.parity_shards())
    }

    /// The coefficients of one of this code's routines.
    pub(super) fn rows_of<'a>(&'a self, routine: &'a Routine) -> &'a Matrix {
        if std::ptr::eq(routine, &self.encoder) {
            &self.tables.whole.rows
        } else {
            &routine.solution.rows
        }
    }

    #[inline(always)]
    pub(crate) fn encode_from(
        &self,
        source: impl BufferSource,
        options: RunOptions<'_>,
    ) -> Result<()> {
        self.encoder.run_all(source, options)
    }

    /// What encoding costs on this code's back end, after the rewrites that suit it. The counts may
    /// change from release to release. They are `None` in odd characteristic.
    pub fn encoding_arithmetic(&self) -> Option<Arithmetic> {
        let Operations { products, xors, .. } = self.encoder.program().ok()?.operations();
        Some(Arithmetic { products, xors })
    }

    /// The n symbols of the word that begins with the k symbols `data`. This works in any field,
    /// of odd characteristic too, and is meant for study and not for speed.
    pub fn encode_symbols(&self, data: &[u16]) -> Result<Vec<u16>> {
        let parity = super::plan::apply(&self.tables.field, &self.tables.whole.rows, "data", data)?;
        Ok([data, &parity].concat())
    }
}
