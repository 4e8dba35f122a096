//! Small writes: parity follows a change to one data shard.

use super::cache::Job;
use super::{Code, Routine, check_count, check_index};
use crate::circuit::{Circuit, Row};
use crate::error::{Error, Result, ensure};
use crate::field::Matrix;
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
        let touched = self.touched(index, parity.len(), |place| parity[place].is_some(), true)?;
        let inputs = 1 + usize::from(old.is_some());
        self.with_update(index, inputs, &touched, |routine| {
            self.add(routine, old.into_iter().chain([new]), parity)
        })
    }

    /// Applies `delta`, the XOR of the old and the new bytes of the data shard `index`, to those
    /// of the n − k `parity` shards that are given. So each parity's node can apply it alone.
    pub fn update_delta(
        &self,
        index: usize,
        delta: &[u8],
        parity: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        let touched = self.touched(index, parity.len(), |place| parity[place].is_some(), false)?;
        self.with_update(index, 1, &touched, |routine| {
            self.add(routine, [delta].into_iter(), parity)
        })
    }

    /// The dependents of `index` whose places in a list of `count` parities are `given`.
    pub(crate) fn touched(
        &self,
        index: usize,
        count: usize,
        given: impl Fn(usize) -> bool,
        needs_all: bool,
    ) -> Result<ShardSet> {
        check_count("parity", count, self.parity_shards())?;
        let mut touched = ShardSet::new(self.shards());
        for shard in self.dependents(index)? {
            let place = shard - self.data_shards();
            if given(place) {
                touched.insert(shard);
            } else {
                ensure!(
                    !needs_all,
                    Absent,
                    "parity[{place}] is left out, but depends on data shard {index}"
                );
            }
        }
        Ok(touched)
    }

    /// Lends `work` the routine that adds to the `touched` shards their share of the XOR of its
    /// one or two `inputs`.
    pub(crate) fn with_update<E: From<Error>>(
        &self,
        index: usize,
        inputs: usize,
        touched: &ShardSet,
        work: impl FnOnce(&Routine) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let circuit = |solution: &Solution| {
            let mut circuit = Circuit::new(inputs, solution.wanted.len());
            let delta = if inputs == 1 { 0 } else { circuit.temporary() };
            if inputs == 2 {
                circuit.push_sum(vec![0, 1], delta);
            }
            let rows = (0..circuit.outputs)
                .map(|output| Row::add(circuit.output(output)))
                .collect();
            circuit.push(
                vec![delta],
                rows,
                solution.rows.rows().map(|row| row[0]).collect(),
            );
            circuit
        };
        let make = || {
            let wanted: Vec<usize> = touched.iter().collect();
            let rows = Matrix::from_fn(wanted.len(), 1, |row, _| {
                self.tables.whole.entry(index, wanted[row])
            });
            Ok(self.compiler.routine(
                Solution {
                    reads: vec![index],
                    wanted,
                    rows,
                },
                circuit,
            ))
        };
        self.cache.with(
            Job::Update { index, inputs },
            [touched.words(), &[]],
            make,
            work,
        )
    }

    fn add<'a>(
        &self,
        routine: &Routine,
        inputs: impl Iterator<Item = &'a [u8]>,
        parity: &'a mut [Option<impl AsMut<[u8]>>],
    ) -> Result<()> {
        let mut touched = routine.solution.wanted.iter().peekable();
        let numbered = (self.data_shards()..).zip(parity);
        let outputs = numbered.filter(|(shard, _)| touched.next_if_eq(&shard).is_some());
        routine.run(
            inputs,
            outputs.filter_map(|(_, buffer)| buffer.as_mut().map(AsMut::as_mut)),
        )
    }
}
