//! Names corrupt shards from the syndromes alone.
//!
//! Each column of symbols has a syndrome, a combination of the bad shards' columns in the check
//! matrix. If the errors are independent, the syndromes span exactly the space of those columns,
//! and no other column lies in it. If not, the space is too small, and a search enlarges it.

use std::ops::ControlFlow;

use super::{Code, Routine, check_count};
use crate::error::{Result, error};
use crate::field::{Basis, Element, Field, Matrix};
use crate::gather::Gather;
use crate::plan::Solution;
use crate::sort;

/// The search gives up after about this many operations in the field.
const MAX_WORK: usize = 1 << 28;

impl Code {
    /// Names the corrupt ones of the n `shards`, in ascending order, without checksums. A sound
    /// stripe gives none. A shard that is `None` counts as missing.
    ///
    /// With d the code's distance less the count of missing shards, it names:
    /// - up to d − 2 shards whose errors are linearly independent, as unrelated damage is;
    /// - up to (d − 1)/2 shards with errors of any kind, within 2²⁸ operations of search. For this
    ///   d is the lower bound that the construction proves, or for a foreign matrix a search.
    ///
    /// A torn write leaves dependent errors, so it has only the second promise. Beyond both, a
    /// sound shard can be blamed: d − 1 bad shards can look like one other, and d like none. Each
    /// missing shard uses up a check. A shard that no check is left for is not examined, so with
    /// n − k missing any stripe can pass as sound.
    ///
    /// # Errors
    /// [`Corrupt`](crate::ErrorKind::Corrupt) when the stripe is corrupt and the bad shards
    /// cannot be named.
    pub fn locate(&self, shards: &[Option<impl AsRef<[u8]>>]) -> Result<Vec<usize>> {
        check_count("shards", shards.len(), self.shards())?;
        let missing = shards.iter().filter(|shard| shard.is_none()).count();
        let stripe = self.stripe(
            shards
                .iter()
                .map(|shard| shard.as_ref().map(AsRef::as_ref))
                .gather(),
        )?;
        self.with_checker(&stripe, |checker: &Routine| {
            if stripe.is_sound(checker)? {
                return Ok(Vec::new());
            }
            let mut space = Basis::new(&self.tables.field, checker.solution.wanted.len());
            let flow =
                stripe.each_fault(checker, |syndromes| self.take_in(&mut space, syndromes))?;
            // Another process may have mended a mapped shard since the first look.
            if space.rank() == 0 {
                return Ok(Vec::new());
            }
            let radius = self.tables.distance().least.saturating_sub(missing + 1) / 2;
            // Once the syndromes fill the whole space, every shard fits them.
            let checks = (&checker.solution, self.rows_of(checker));
            let found = flow
                .is_continue()
                .then(|| blame(&self.tables.field, checks, &space, radius));
            found.flatten().ok_or_else(|| {
                error!(
                    Corrupt,
                    "the stripe is corrupt, cannot locate: {} or more shards are bad",
                    space.rank()
                )
            })
        })
    }

    /// Adds every column of `syndromes` to `space`, by clearing from all columns at once what
    /// the space holds, and taking in a column that is left.
    fn take_in(
        &self,
        space: &mut Basis<'_>,
        syndromes: &mut [&mut [u8]],
    ) -> Result<ControlFlow<()>> {
        let bits = self.compiler.bits()?;
        for (pivot, vector) in space.rows() {
            self.clear(syndromes, pivot, vector)?;
        }
        for row in 0..syndromes.len() {
            // The rows above are zero by now, so that this row is the new vector's pivot.
            let Some(byte) = syndromes[row].iter().position(|&byte| byte != 0) else {
                continue;
            };
            let column = (8 * byte + syndromes[row][byte].trailing_zeros() as usize) / bits;
            let mut vector: Vec<Element> = syndromes
                .iter()
                .map(|row| symbol(row, column, bits))
                .gather();
            let inverse = self.tables.field.inv(vector[row]);
            self.tables.field.scale(&mut vector, inverse);
            self.clear(syndromes, row, &vector)?;
            space.insert(vector);
        }
        Ok(if space.rank() == space.width() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    /// Subtracts from each column the multiple of `vector` that makes it zero at `pivot`.
    fn clear(&self, syndromes: &mut [&mut [u8]], pivot: usize, vector: &[Element]) -> Result<()> {
        for (row, &factor) in vector.iter().enumerate().filter(|entry| *entry.1 != 0) {
            if let Ok([source, target]) = syndromes.get_disjoint_mut([pivot, row]) {
                self.mul_add(factor, source, target)?;
            }
        }
        syndromes[pivot].fill(0);
        Ok(())
    }
}

fn symbol(bytes: &[u8], index: usize, bits: usize) -> Element {
    let bit = |at: usize| Element::from(bytes[at / 8] >> (at % 8) & 1);
    (0..bits)
        .map(|place| bit(index * bits + place) << place)
        .sum()
}

/// The shards whose columns span a space that holds `space` and no other shard's column: `space`
/// itself, or a larger one of at most `radius` dimensions.
fn blame(
    field: &Field,
    (checks, rows): (&Solution, &Matrix),
    space: &Basis<'_>,
    radius: usize,
) -> Option<Vec<usize>> {
    let all = rows.check_columns();
    let (mut shards, mut columns) = (Vec::new(), Matrix::zeros(0, all.width()));
    for (&shard, column) in checks.reads.iter().chain(&checks.wanted).zip(all.rows()) {
        if !is_zero(column) {
            shards.push(shard);
            columns.push(column);
        }
    }
    let mut rests = columns.clone();
    (0..rests.height()).for_each(|place| space.reduce(&mut rests[place]));
    let mut search = Search {
        field,
        columns,
        work: 0,
    };
    let known = space.rank();
    let places = (known..=radius.max(known))
        .find_map(|size| search.enlarge(&rests, 0, size - known, size))?;
    let mut bad: Vec<usize> = places.into_iter().map(|place| shards[place]).gather();
    sort::ascending(&mut bad);
    Some(bad)
}

fn is_zero(vector: &[Element]) -> bool {
    vector.iter().all(|&entry| entry == 0)
}

struct Search<'a> {
    field: &'a Field,
    /// Each shard's column of the check matrix, as a row.
    columns: Matrix,
    work: usize,
}

impl Search<'_> {
    /// `rests` are the columns less their part in a space. Adds `more` of those from `first` on to
    /// the space, until it holds exactly `size` columns and they span it.
    fn enlarge(
        &mut self,
        rests: &Matrix,
        first: usize,
        more: usize,
        size: usize,
    ) -> Option<Vec<usize>> {
        if more == 0 {
            let inside: Vec<usize> = (0..rests.height())
                .filter(|&place| is_zero(&rests[place]))
                .gather();
            let mut basis = Basis::new(self.field, rests.width());
            let fits = inside.len() == size
                && inside
                    .iter()
                    .all(|&place| basis.insert(self.columns[place].to_vec()));
            return fits.then_some(inside);
        }
        for place in first..rests.height() {
            self.work += rests.height() * rests.width();
            if self.work > MAX_WORK {
                return None;
            }
            if let Some(pivot) = rests[place].iter().position(|&entry| entry != 0) {
                let mut smaller = rests.clone();
                smaller.eliminate(self.field, &rests[place], pivot);
                if let Some(found) = self.enlarge(&smaller, place + 1, more - 1, size) {
                    return Some(found);
                }
            }
        }
        None
    }
}
