//! Small writes: parity follows a change to one data shard.
//!
//! A code on bytes with up to 64 parities keeps the tables of its generator's columns, so that a
//! short call has nothing to look up. Any other code makes a routine for each shard, and caches it.

use super::buffer_source::{self, BufferSource, ByShard, Names, WrittenSet};
use super::cache::Job;
use super::reconstruct::with_words;
use super::{Code, Routine, check_count, check_index};
use crate::circuit::{Circuit, Row};
use crate::error::{Result, ensure};
use crate::field::Matrix;
use crate::gather::Gather;
use crate::kernel::{Buffers, Columns, Name, Program};
use crate::plan::{ShardSet, Solution};

impl Code {
    /// The parity shards that a change to the data shard `index` changes, in ascending order.
    /// These are shard numbers: shard s is entry s − k of a list of parities.
    pub fn dependents(&self, index: usize) -> Result<impl Iterator<Item = usize>> {
        check_index("data shard", index, self.data_shards())?;
        let parities = self.data_shards()..self.shards();
        Ok(parities.filter(move |&shard| self.tables.whole.entry(index, shard) != 0))
    }

    /// Brings the n − k `parity` shards up to date after the data shard `index` changed from
    /// `old` to `new`. Only its [dependents](Code::dependents) are touched, and the other
    /// parities may be `None`.
    ///
    /// No `old` stands for zeros. So, from zeroed parity, a call for each data shard in any order
    /// encodes a stripe as its shards arrive.
    pub fn update(
        &self,
        index: usize,
        old: Option<&[u8]>,
        new: &[u8],
        parity: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        let (names, inputs): (Names, &[&[u8]]) = match old {
            Some(old) => (
                (|place| Name::of(["old", "new"][place]), "parity"),
                &[old, new],
            ),
            None => ((|_| Name::of("new"), "parity"), &[new]),
        };
        self.update_from(
            index,
            inputs.len(),
            buffer_source::some(names, inputs, parity),
            true,
        )
    }

    /// Applies `delta`, the XOR of the old and the new bytes of the data shard `index`, to those
    /// of the n − k `parity` shards that are given. So each parity's node can apply it alone.
    pub fn update_delta(
        &self,
        index: usize,
        delta: &[u8],
        parity: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        let names: Names = (|_| Name::of("delta"), "parity");
        self.update_from(
            index,
            1,
            buffer_source::some(names, &[delta], parity),
            false,
        )
    }

    /// Adds the XOR of the one or two `inputs` of `source`, as a change to the data shard `index`,
    /// to the parities in its list. With `needs_all`, it must have each that depends on that shard.
    #[inline(always)]
    pub(crate) fn update_from(
        &self,
        index: usize,
        inputs: usize,
        source: impl BufferSource,
        needs_all: bool,
    ) -> Result<()> {
        check_count("parity", source.count(), self.parity_shards())?;
        let columns = self.columns.get_or_init(|| {
            let (k, rows) = (self.data_shards(), &self.tables.whole.rows);
            self.columns_of((self.parity_shards(), k), &|row, column| rows[row][column])
        });
        if let Some(columns) = columns
            && let Some(dependents) = columns.support(index)
        {
            let touched = WrittenSet::among(dependents, &source);
            if touched.places == dependents || !needs_all {
                return source.lend(touched, |buffers| {
                    columns.add(index, touched.places, inputs, buffers);
                    Ok(())
                });
            }
        }
        self.update_by_routine(index, inputs, source, needs_all)
    }

    #[cold]
    fn columns_of(
        &self,
        size: (usize, usize),
        entry: &dyn Fn(usize, usize) -> u16,
    ) -> Box<Option<Columns>> {
        let field = &self.tables.field;
        let images = |row, column| field.images(entry(row, column));
        let columns = |bits| Columns::new(self.compiler.kernel, bits, size, &images);
        Box::new(field.bits().and_then(columns))
    }

    /// As [`Code::update_from`], for any code. It also words the refusals.
    #[inline(never)]
    fn update_by_routine(
        &self,
        index: usize,
        inputs: usize,
        source: impl BufferSource,
        needs_all: bool,
    ) -> Result<()> {
        with_words(self.shards().div_ceil(64), |words| {
            let mut touched = ShardSet::within(self.shards(), words);
            for shard in self.dependents(index)? {
                let place = shard - self.data_shards();
                if source.has(place) {
                    touched.insert(shard);
                } else {
                    ensure!(
                        !needs_all,
                        Absent,
                        "parity[{place}] is left out, but depends on data shard {index}"
                    );
                }
            }
            let make = || Ok(self.updater(index, inputs, touched.iter().gather()));
            let job = Job::Update { index, inputs };
            self.cache.with(job, touched.words(), &make, |routine| {
                let choice = ByShard {
                    read: &[],
                    written: &routine.solution.wanted,
                    first: self.data_shards(),
                };
                routine.run_from(source, choice)
            })
        })
    }

    /// The routine that adds to the `wanted` shards their share of the XOR of its `inputs`.
    fn updater(&self, index: usize, inputs: usize, wanted: Vec<usize>) -> Routine {
        let entry = |row: usize, _| self.tables.whole.entry(index, wanted[row]);
        let solution = Solution {
            reads: vec![index],
            rows: Matrix::from_fn(wanted.len(), 1, entry).into(),
            wanted,
        };
        self.compiler.routine(solution, |solution, _| {
            let mut circuit = Circuit::new(inputs, solution.wanted.len());
            let delta = if inputs == 1 { 0 } else { circuit.temporary() };
            if inputs == 2 {
                circuit.push_sum(vec![0, 1], delta);
            }
            let rows = (0..circuit.outputs).map(|output| Row::add(circuit.output(output)));
            let coefficients = solution.rows.rows().map(|row| row[0]);
            circuit.push(vec![delta], rows.gather(), coefficients.gather());
            vec![circuit]
        })
    }

    /// Adds `factor` times each symbol of `source` to that of `target`, in the code's field.
    pub fn mul_add(&self, factor: u16, source: &[u8], target: &mut [u8]) -> Result<()> {
        let scale = |buffers: Buffers<'_>| self.scale_into(factor, buffers);
        Buffers::bound(
            1,
            1,
            |binder| {
                binder.input(Name::of("source"), source);
                binder.output(Name::of("target"), target);
            },
            scale,
        )
    }

    /// [`Code::mul_add`], on the source and the target.
    pub(crate) fn scale_into(&self, factor: u16, buffers: Buffers<'_>) -> Result<()> {
        let field = &self.tables.field;
        let multiples = self
            .multiples
            .get_or_init(|| self.columns_of((1, field.size()), &|_, at| at as u16));
        if let Some(multiples) = multiples
            && multiples.support(factor.into()) == Some(1)
        {
            multiples.add(factor.into(), 1, 1, buffers);
            return Ok(());
        }
        self.scale_by_program(factor, buffers)
    }

    #[inline(never)]
    fn scale_by_program(&self, factor: u16, buffers: Buffers<'_>) -> Result<()> {
        let (field, bits) = (&self.tables.field, self.compiler.bits()?);
        field.check(factor)?;
        // Zero and one have programs of their own. The third has its table replaced on each call.
        let kind = factor.min(2);
        let program = self.multipliers[usize::from(kind)].get_or_init(|| {
            let mut circuit = Circuit::new(1, 1);
            circuit.push(vec![0], vec![Row::add(1)], vec![kind]);
            let images = |_| field.images(1);
            Box::new(Program::new(
                &[circuit],
                self.compiler.kernel,
                bits,
                &images,
            ))
        });
        match factor {
            0 | 1 => program.run(buffers, None),
            _ => program.run_scaled(&field.images(factor), buffers),
        }
    }
}
