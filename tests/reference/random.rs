//! Choices, from a seed or from a fuzzer's bytes, and the codes that they make.

use super::Code;
use super::curve::{Curve, Polynomial, Space};
use super::field::Field;
use super::foreign;
use super::line::{Lrc, lrc, rs};

/// Sizes of fields that code bytes, weighted towards those with many small curves.
pub const BINARY_FIELDS: &[u32] = &[2, 4, 4, 8, 8, 16, 16, 16, 32, 64, 64, 128, 256, 256, 512];
pub const ODD_FIELDS: &[u32] = &[3, 5, 7, 9, 11, 13, 17, 25, 27, 49, 81];

/// A stream of choices. They come from a script while it lasts, and then from SplitMix64.
pub struct Random<'a> {
    script: &'a [u8],
    state: u64,
}

impl<'a> Random<'a> {
    pub fn new(seed: u64) -> Self {
        Self {
            script: &[],
            state: seed,
        }
    }

    /// Each small choice takes one byte, so that a fuzzer can change it alone.
    pub fn scripted(script: &'a [u8]) -> Self {
        let state = script.len() as u64;
        Self { script, state }
    }

    fn word(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.state ^ self.state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    }

    /// A number from 0 to `bound` − 1.
    pub fn below(&mut self, bound: usize) -> usize {
        let needed = bound.next_power_of_two().ilog2().div_ceil(8) as usize;
        let Some(bytes) = self.script.split_off(..needed) else {
            return (self.word() % bound as u64) as usize;
        };
        let number = bytes.iter().fold(0, |n, &byte| n << 8 | usize::from(byte));
        number % bound
    }

    /// A number from `least` to `most`.
    pub fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.below(most - least + 1)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// `count` different numbers below `n`, in any order.
    pub fn distinct(&mut self, n: usize, count: usize) -> Vec<usize> {
        let mut all: Vec<usize> = (0..n).collect();
        (0..count).for_each(|place| all.swap(place, self.between(place, n - 1)));
        all.truncate(count);
        all
    }

    /// Content, which never comes from the script.
    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len + 8);
        while bytes.len() < len {
            bytes.extend(self.word().to_le_bytes());
        }
        bytes.truncate(len);
        bytes
    }

    pub fn shards(&mut self, count: usize, len: usize) -> Vec<Vec<u8>> {
        (0..count).map(|_| self.bytes(len)).collect()
    }

    pub fn symbols(&mut self, count: usize, q: u32) -> Vec<u16> {
        let symbol = |_| (self.word() % u64::from(q)) as u16;
        (0..count).map(symbol).collect()
    }

    fn coefficient(&mut self, q: u32) -> u16 {
        match self.one_in(3) {
            true => self.between(1, q as usize - 1) as u16,
            false => 1,
        }
    }

    /// One side of an equation. Powers that divide q − 1, and additive polynomials, split most.
    fn side(&mut self, field: &Field) -> Vec<(u16, usize)> {
        let (p, q) = (field.p as usize, field.q as usize);
        let exponents = match self.below(4) {
            0 => {
                let divisors: Vec<usize> = (1..10).filter(|d| (q - 1) % d == 0).collect();
                vec![self.pick(&divisors)]
            }
            1 if p < 8 => vec![p.pow(self.between(1, 9usize.ilog(p) as usize) as u32), 1],
            _ => {
                let degree = self.between(1, 5);
                let lower = (0..degree).filter(|_| self.one_in(3));
                lower.chain([degree]).collect()
            }
        };
        let term = |exponent| (self.coefficient(field.q), exponent);
        exponents.into_iter().map(term).collect()
    }

    fn function(&mut self, q: u32) -> Polynomial {
        let count = self.between(1, 3);
        let exponents = self.distinct(11, count);
        let term = |at: usize| (self.coefficient(q), (at + 1) % 3, (at + 1) / 3);
        exponents.into_iter().map(term).collect()
    }

    /// Keys of every kind over GF(q), for at most `most` points. They may name no code.
    pub fn curve_keys(&mut self, q: u32, most: usize) -> Curve {
        let field = Field::new(q);
        let (a, b) = (self.side(&field), self.side(&field));
        let mut curve = Curve::new(q, &a, &b, Space::Ell(vec![Some(0)]));
        match self.below(8) {
            0 | 1 => curve.by_x = true,
            2 => curve.phi1 = Some(self.function(q)),
            3 => curve.phi2 = Some(self.function(q)),
            4 => (curve.phi1, curve.phi2) = (Some(self.function(q)), Some(self.function(q))),
            _ => {}
        }
        curve.r = self.one_in(4).then(|| self.between(1, 4));
        curve.availability = self.one_in(6);
        curve.xor = self.one_in(5);
        let Ok(layout) = curve.layout(&field) else {
            return curve;
        };

        let largest = layout.fibres.iter().map(Vec::len).max().unwrap_or(1);
        let mut count = layout.fibres.len();
        if count * largest > most || self.one_in(5) {
            let all = count;
            count = self.between(1, all.min(most / largest).max(1));
            if self.one_in(2) {
                let chosen = self.distinct(all, count).into_iter();
                curve.betas = Some(chosen.map(|at| layout.fibres[at][0].phi1).collect());
            } else {
                curve.fibres = Some(count);
            }
        }
        curve.space = match self.below(4) {
            0 => Space::M(self.below(count * largest + 8)),
            1 => Space::K(self.between(1, count * layout.r + 1)),
            _ => {
                let len = self.between(1, layout.r).max(self.between(1, layout.r));
                let top = if curve.availability { 3 } else { count + 1 };
                let ell = |_| (!self.one_in(6)).then(|| self.below(top));
                Space::Ell((0..len).map(ell).collect())
            }
        };
        curve
    }

    /// A curve's code of at most `most` shards, which must be 4 or more, over one of `fields`.
    pub fn curve(&mut self, fields: &[u32], most: usize) -> (Curve, Code) {
        loop {
            let q = self.pick(fields);
            let curve = self.curve_keys(q, most);
            match curve.code() {
                Ok(code) if code.n() <= most => return (curve, code),
                _ => {}
            }
        }
    }

    /// A shape of at most `most` shards, which must be 4 or more.
    pub fn lrc(&mut self, most: usize) -> Lrc {
        loop {
            let (k, groups) = (self.between(1, most), self.between(1, most / 4));
            let mut shape = lrc(k, groups, self.below(8), self.pick(&[1, 1, 1, 2, 3]));
            shape.additive = self.one_in(3);
            if shape.is_valid() && shape.n() <= most {
                return shape;
            }
        }
    }

    /// `rs:` with any keys, or `matrix:`, of at most `most` shards, which must be 4 or more.
    pub fn foreign(&mut self, most: usize) -> Code {
        let m = self.between(1, most / 2);
        let k = self.between(1, most - m);
        if self.one_in(2) {
            let groups = self.between(0, k.min(most - m - k));
            return foreign::rs(k, m, self.pick(&foreign::NAMES), groups);
        }
        // Rows over a run of the data make groups, and few values make zero columns and repeats.
        let mut rows = vec![vec![0; k]; m];
        for row in &mut rows {
            let start = self.below(k) * self.below(2);
            let end = if self.one_in(2) {
                k
            } else {
                self.between(start, k)
            };
            let (least, top) = self.pick(&[(0, 1), (1, 1), (0, 3), (1, 255)]);
            row[start..end].fill_with(|| self.between(least, top) as u16);
        }
        let code = foreign::matrix(&rows, None);
        // A parity and its data shards are a group that a spec may state.
        let parity = self.below(m);
        let data = (0..k).filter(|&data| rows[parity][data] != 0);
        match self.one_in(4) {
            true => foreign::matrix(&rows, Some(vec![data.chain([k + parity]).collect()])),
            false => code,
        }
    }

    /// A code of any family that codes bytes, of at most `most` shards.
    pub fn code(&mut self, most: usize) -> Code {
        match self.below(7) {
            5 | 6 => self.foreign(most),
            0 | 1 => self.lrc(most).code(),
            2 => {
                let m = self.between(1, most / 2);
                rs(self.between(1, most - m), m)
            }
            _ => self.curve(BINARY_FIELDS, most).1,
        }
    }
}
