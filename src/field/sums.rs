//! Sums of many scaled rows, which is where the time goes when a long code is made or questioned.
//!
//! Over GF(256) and its smaller kin the SIMD kernel scales a row. In any other field, a product and
//! a sum of plain elements take several table lookups, and in odd characteristic a division too.
//! So a row that will be used many times is stored as logarithms, and a running sum is stored
//! *spread*: each base-p digit has a lane of bits to itself, wide enough for the sum of two digits.
//! One lookup then gives a spread product, and a few word operations add all its digits at once.
//!
//! In GF(9), for one, the lanes have 3 bits. The element 7 has the digits 2 and 1, so it is spread
//! as `010 001`. Twice that is `100 010`, and taking 3 from each lane that reaches 3 leaves
//! `001 010`, which is the element 5.

use std::ops::Range;

use super::{Element, Field};

/// How many values a logarithm's type has. A table of this length needs no check of its index.
const LOGS: usize = 1 << u16::BITS;

/// The spread form of one field.
pub(super) struct Lanes {
    prime: u32,
    digits: u32,
    /// The bits of a lane. Its top bit is clear in every spread element.
    width: u32,
    /// A 1 in each lane.
    ones: u32,
    /// The spread powers of the generator, twice over, and padded so that [`LOGS`] entries follow
    /// each of the first round.
    powers: Vec<u32>,
}

impl Lanes {
    pub(super) fn new(field: &Field) -> Self {
        // Characteristic 2 has no carries, so there the whole element is one digit.
        let (prime, digits) = match field.characteristic {
            2 => (field.size as u32, 1),
            prime => (prime as u32, field.degree as u32),
        };
        let width = prime.next_power_of_two().ilog2() + 1;
        let spread = |element: &Element| {
            let digit = |place: u32| u32::from(*element) / prime.pow(place) % prime;
            (0..digits).map(|at| digit(at) << (at * width)).sum()
        };
        let mut powers: Vec<u32> = field.exp.iter().map(spread).collect();
        powers.resize(field.size + LOGS, 0);
        Self {
            prime,
            digits,
            width,
            ones: (0..digits).map(|place| 1 << (place * width)).sum(),
            powers,
        }
    }

    fn element(&self, spread: u32) -> Element {
        let digit = |place: u32| (spread >> (place * self.width)) & ((1 << self.width) - 1);
        let digits = (0..self.digits).rev().map(digit);
        digits.fold(0, |element, digit| element * self.prime + digit) as Element
    }

    /// Sets `products` to the entries of `window` times the element whose logarithm is `shift`.
    fn multiply(&self, products: &mut [u32], shift: usize, window: &Window) {
        let powers: &[u32; LOGS] = self.powers[shift..].first_chunk().expect("it is padded");
        for (product, &log) in products.iter_mut().zip(&window.entries) {
            *product = powers[usize::from(log)];
        }
        for &place in &window.zeros {
            products[usize::from(place)] = 0;
        }
    }

    /// This is a loop of its own, apart from the lookups, so that the compiler can use vectors.
    fn add(&self, sums: &mut [u32], terms: &[u32]) {
        let pairs = sums.iter_mut().zip(terms);
        if self.prime.is_multiple_of(2) {
            return pairs.for_each(|(sum, term)| *sum ^= term);
        }
        let top = self.width - 1;
        let (tops, primes) = (self.ones << top, self.ones * self.prime);
        // Adding this sets the top bit of just the lanes that have reached p.
        let bias = tops - primes;
        for (sum, &term) in pairs {
            // Nothing here can wrap. Saying so spares a checked build its checks.
            let total = sum.wrapping_add(term);
            let reached = total.wrapping_add(bias) & tops;
            *sum = total.wrapping_sub(reached.wrapping_sub(reached >> top) & primes);
        }
    }
}

/// A row that is ready to be added many times. It keeps only the columns from its first entry that
/// is not zero to its last.
#[derive(Clone, Default)]
pub(crate) struct Window {
    start: usize,
    /// Elements for the SIMD kernel, or else their logarithms.
    entries: Vec<u16>,
    /// The places among the logarithms that stand for zero, which has none.
    zeros: Vec<u16>,
}

impl Window {
    /// The row that has `entries` from the column `start` on, and zeros elsewhere.
    pub fn new(field: &Field, start: usize, entries: &[Element]) -> Self {
        let end = entries.iter().rposition(|&entry| entry != 0);
        let entries = &entries[..end.map_or(0, |last| last + 1)];
        let skipped = entries.iter().take_while(|&&entry| entry == 0).count();
        let mut window = Self {
            start: start + skipped,
            entries: entries[skipped..].to_vec(),
            zeros: Vec::new(),
        };
        if !field.fits_a_byte() {
            for (place, entry) in window.entries.iter_mut().enumerate() {
                if *entry == 0 {
                    window
                        .zeros
                        .push(place.try_into().expect("no code is that long"));
                }
                *entry = field.log[usize::from(*entry)];
            }
        }
        window
    }

    /// Empty for a row of zeros.
    pub fn columns(&self) -> Range<usize> {
        self.start..self.start + self.entries.len()
    }
}

/// A running sum of scaled windows, over some columns.
pub(crate) struct RowSum<'a> {
    field: &'a Field,
    start: usize,
    entries: Entries<'a>,
}

enum Entries<'a> {
    Plain(Vec<Element>),
    Spread {
        lanes: &'a Lanes,
        sums: Vec<u32>,
        /// Room for the products of one window.
        products: Vec<u32>,
    },
}

impl<'a> RowSum<'a> {
    pub fn zero(field: &'a Field, columns: Range<usize>) -> Self {
        let entries = match field.fits_a_byte() {
            true => Entries::Plain(vec![0; columns.len()]),
            false => Entries::Spread {
                lanes: field.lanes(),
                sums: vec![0; columns.len()],
                products: vec![0; columns.len()],
            },
        };
        Self {
            field,
            start: columns.start,
            entries,
        }
    }

    /// A sum that begins as `row`.
    pub fn of(field: &'a Field, row: &[Element]) -> Self {
        let mut sum = Self::zero(field, 0..row.len());
        sum.add(1, &Window::new(field, 0, row));
        sum
    }

    /// Adds `factor` times `window`, whose columns must be among those of the sum.
    pub fn add(&mut self, factor: Element, window: &Window) {
        if factor == 0 || window.entries.is_empty() {
            return;
        }
        let places = window.start - self.start..window.columns().end - self.start;
        match &mut self.entries {
            Entries::Plain(sums) => {
                (self.field).add_scaled(&mut sums[places], factor, &window.entries)
            }
            Entries::Spread {
                lanes,
                sums,
                products,
            } => {
                lanes.multiply(products, self.field.log(factor), window);
                lanes.add(&mut sums[places], products);
            }
        }
    }

    pub fn entry(&self, column: usize) -> Element {
        match &self.entries {
            Entries::Plain(sums) => sums[column - self.start],
            Entries::Spread { lanes, sums, .. } => lanes.element(sums[column - self.start]),
        }
    }

    pub fn into_entries(self) -> Vec<Element> {
        match self.entries {
            Entries::Plain(sums) => sums,
            Entries::Spread { lanes, sums, .. } => {
                sums.iter().map(|&sum| lanes.element(sum)).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn sums_are_those_of_plain_arithmetic_in_every_kind_of_field() {
        let rng = &mut SmallRng::seed_from_u64(1);
        let odd = [
            3, 9, 17, 257, 4913, 15625, 16807, 50653, 59049, 63001, 65521,
        ];
        for size in [2, 16, 256, 512, 65536].into_iter().chain(odd) {
            let field = Field::new(size).unwrap();
            let element = |rng: &mut SmallRng| {
                let choices = [0, size - 1, rng.random_range(0..size)];
                *choices.choose(rng).unwrap() as Element
            };
            let mut expected = [0; 100];
            let mut sum = RowSum::zero(&field, 5..100);
            for _ in 0..200 {
                let (start, factor) = (rng.random_range(5..100), element(rng));
                let row: Vec<_> = (start..100).map(|_| element(rng)).collect();
                sum.add(factor, &Window::new(&field, start, &row));
                for (total, &entry) in expected[start..].iter_mut().zip(&row) {
                    *total = field.add(*total, field.mul(factor, entry));
                }
                assert_eq!(sum.entry(start), expected[start], "GF({size})");
            }
            assert_eq!(sum.into_entries(), expected[5..], "GF({size})");
        }
    }
}
