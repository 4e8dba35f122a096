//! Encoding, and the multiplication that it is made of.

use crc_fast::{CrcAlgorithm, Digest};

use super::routine::{Compiler, Routine};
use super::{Code, check_count};
use crate::circuit::{Circuit, Row};
use crate::code::Tables;
use crate::error::Result;
use crate::kernel::Program;
use crate::plan::{Solution, factor};

/// Up to this many shards, the flat generator may be cheaper than a curve's stages.
const SHORT: usize = 256;

pub(super) fn encoder(tables: &Tables, compiler: &Compiler, staged: Option<Circuit>) -> Routine {
    let whole = tables.whole.clone();
    let solution = Solution {
        reads: whole.free,
        wanted: whole.dependent,
        rows: whole.rows,
    };
    compiler.routine(solution, |solution| match staged {
        Some(staged) if tables.n() > SHORT => staged,
        Some(staged) => std::cmp::min_by_key(factor(tables, solution), staged, Circuit::cost),
        None => factor(tables, solution),
    })
}

impl Code {
    /// Computes the n − k `parity` shards from the k `data` shards. What `parity` held before
    /// does not matter.
    pub fn encode(&self, data: &[impl AsRef<[u8]>], parity: &mut [impl AsMut<[u8]>]) -> Result<()> {
        self.check_stripe(data.len(), parity.len())?;
        self.encoder.run(
            data.iter().map(AsRef::as_ref),
            parity.iter_mut().map(AsMut::as_mut),
        )
    }

    /// As [`Code::encode`], and sets each of the n `crcs` to the CRC32C of that shard, which is
    /// taken while its bytes are in cache.
    pub fn encode_crc32c(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
        crcs: &mut [u32],
    ) -> Result<()> {
        self.check_stripe(data.len(), parity.len())?;
        self.run_encoder_crc32c(
            data.iter().map(AsRef::as_ref),
            parity.iter_mut().map(AsMut::as_mut),
            crcs,
        )
    }

    #[inline]
    pub(crate) fn check_stripe(&self, data: usize, parity: usize) -> Result<()> {
        check_count("data", data, self.data_shards())?;
        check_count("parity", parity, self.parity_shards())
    }

    pub(crate) fn encoder(&self) -> &Routine {
        &self.encoder
    }

    pub(crate) fn run_encoder_crc32c<'a>(
        &self,
        data: impl Iterator<Item = &'a [u8]>,
        parity: impl Iterator<Item = &'a mut [u8]>,
        crcs: &mut [u32],
    ) -> Result<()> {
        check_count("crcs", crcs.len(), self.shards())?;
        let mut empty = true;
        let mut observer = |shard: usize, offset: usize, bytes: &[u8]| {
            // The state between stretches is the complement of the CRC so far.
            let so_far = if offset == 0 { 0 } else { crcs[shard] };
            let mut digest =
                Digest::new_with_init_state(CrcAlgorithm::Crc32Iscsi, u64::from(!so_far));
            digest.update(bytes);
            (crcs[shard], empty) = (digest.finalize() as u32, false);
        };
        self.encoder
            .program()?
            .run_observed(|buffers| buffers.all(data, parity), &mut observer)?;
        if empty {
            crcs.fill(0);
        }
        Ok(())
    }

    /// The n symbols of the word that begins with the k symbols `data`. This works in any field,
    /// of odd characteristic too, and is meant for study and not for speed.
    pub fn encode_symbols(&self, data: &[u16]) -> Result<Vec<u16>> {
        let parity = super::plan::apply(&self.tables.field, &self.encoder.solution, "data", data)?;
        Ok([data, &parity].concat())
    }

    /// Adds `factor` times each symbol of `source` to that of `target`, in the code's field.
    pub fn mul_add(&self, factor: u16, source: &[u8], target: &mut [u8]) -> Result<()> {
        let (field, bits) = (&self.tables.field, self.compiler.bits()?);
        field.check(factor)?;
        let program = self.multiplier.get_or_init(|| {
            let mut circuit = Circuit::new(1, 1);
            // Any coefficient but 0 and 1 makes a multiplication. Its tables are never used.
            circuit.push(vec![0], vec![Row::add(1)], vec![2]);
            Program::new(&circuit, self.compiler.kernel, bits, &|_| field.images(1))
        });
        program.run_scaled(&field.images(factor), source, target)
    }
}
