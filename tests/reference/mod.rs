//! A slow, plain reading of `docs/formats.md`, to test the engine against. It shares no code with
//! the engine and depends on no crate. Tests and fuzz targets include it by `#[path]`.

// Each program that includes the reference uses a part of it.
#![allow(dead_code)]

pub mod curve;
pub mod field;
pub mod foreign;
pub mod line;
pub mod matrix;
mod parse;
pub mod random;
pub mod symbols;

use field::Field;
use matrix::Matrix;

/// A code, as a dense generator.
pub struct Code {
    /// A spec that names it, not always the canonical one.
    pub spec: String,
    pub field: Field,
    /// k rows of n elements, in shard order. The first k columns are the identity.
    pub generator: Matrix,
    /// The shards of each group, ascending.
    pub groups: Vec<Vec<usize>>,
    /// For a curve, each shard's `[x, y]`.
    pub points: Vec<[u16; 2]>,
}

impl Code {
    pub fn n(&self) -> usize {
        self.generator[0].len()
    }

    pub fn k(&self) -> usize {
        self.generator.len()
    }

    /// The count of bytes that a shard's length must be a multiple of.
    pub fn granule(&self) -> usize {
        symbols::granule(self.field.bits())
    }

    /// The rank of the generator's columns at `shards`.
    pub fn rank(&self, shards: &[usize]) -> usize {
        matrix::rank(&self.field, matrix::columns(&self.generator, shards))
    }

    /// Whether the shards `known` fix the values of the shards `want`.
    pub fn determines(&self, known: &[usize], want: &[usize]) -> bool {
        self.rank(known) == self.rank(&[known, want].concat())
    }

    /// The shards that are not in `missing`.
    pub fn others(&self, missing: &[usize]) -> Vec<usize> {
        (0..self.n()).filter(|s| !missing.contains(s)).collect()
    }

    /// Whether the shards `want` can be had without those `missing`.
    pub fn recovers(&self, want: &[usize], missing: &[usize]) -> bool {
        self.determines(&self.others(missing), want)
    }

    /// The fewest losses that lose data, by trying every pattern.
    pub fn distance(&self) -> usize {
        let loses = |missing: Vec<usize>| self.rank(&self.others(&missing)) < self.k();
        (1..=self.n())
            .find(|&losses| subsets(self.n(), losses).any(loses))
            .expect("losing every shard loses data")
    }

    /// Whether some stripe has these `shards` at the places `known`.
    pub fn is_consistent(&self, known: &[usize], shards: &[Vec<u8>]) -> bool {
        let unpack = |&shard: &usize| symbols::unpack(self.field.bits(), &shards[shard]);
        let symbols: Matrix = known.iter().map(unpack).collect();
        let word = |at: usize| symbols.iter().map(|shard| shard[at]).collect();
        let mut words = matrix::columns(&self.generator, known);
        words.extend((0..symbols.first().map_or(0, Vec::len)).map(word));
        matrix::rank(&self.field, words) == self.rank(known)
    }

    /// The n symbols of the word that begins with the k symbols `data`.
    pub fn encode_symbols(&self, data: &[u16]) -> Vec<u16> {
        let mut word = vec![0; self.n()];
        for (row, &symbol) in self.generator.iter().zip(data) {
            self.field.add_multiple(&mut word, symbol, row);
        }
        word
    }

    /// All n shards of the stripe that begins with the k shards `data`.
    pub fn encode(&self, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let bits = self.field.bits();
        let symbols: Matrix = data.iter().map(|d| symbols::unpack(bits, d)).collect();
        let parity = (self.k()..self.n()).map(|shard| {
            let mut sum = vec![0; symbols[0].len()];
            for (row, source) in self.generator.iter().zip(&symbols) {
                self.field.add_multiple(&mut sum, row[shard], source);
            }
            symbols::pack(bits, &sum)
        });
        data.iter().cloned().chain(parity).collect()
    }
}

/// Every ascending list of `size` numbers below `n`.
pub fn subsets(n: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    let first = (size <= n).then(|| (0..size).collect::<Vec<_>>());
    std::iter::successors(first, move |last| {
        let place = (0..size).rfind(|&place| last[place] < n - size + place)?;
        let rest = (last[place] + 1..).take(size - place);
        Some(last[..place].iter().copied().chain(rest).collect())
    })
}

/// Turns sets of positions into ascending sets of shards, where shard s lies at `order[s]`.
fn renumber(sets: &[Vec<usize>], order: &[usize]) -> Vec<Vec<usize>> {
    let shards = |set: &Vec<usize>| {
        (0..order.len())
            .filter(|&shard| set.contains(&order[shard]))
            .collect()
    };
    sets.iter().map(shards).collect()
}
