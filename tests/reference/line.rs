//! The `rs:` and `lrc:` families.

use super::field::Field;
use super::matrix::{Matrix, columns, echelon, rank};
use super::{Code, foreign, renumber};

/// `rs:k=…,m=…`
pub fn rs(k: usize, m: usize) -> Code {
    Code {
        spec: format!("rs:k={k},m={m}"),
        ..foreign::rs(k, m, "cauchy", 0)
    }
}

/// The parameters of `lrc:`.
#[derive(Clone, Copy, Debug)]
pub struct Lrc {
    pub k: usize,
    pub groups: usize,
    pub global: usize,
    pub local: usize,
    pub additive: bool,
}

/// `lrc:k=…,groups=…,global=…,local=…`
pub fn lrc(k: usize, groups: usize, global: usize, local: usize) -> Lrc {
    Lrc {
        k,
        groups,
        global,
        local,
        additive: false,
    }
}

/// The fibres of exactly `t` points, or none if the table has no row for `t`.
pub fn fibres(field: &Field, t: usize) -> Vec<Vec<u16>> {
    let value = |x: u16| match t {
        2 | 4 | 8 | 16 | 32 | 64 | 128 | 256 => Some(x / t as u16),
        3 | 5 | 15 | 17 | 51 | 85 => Some(field.pow(x, t)),
        6 | 10 => Some(field.pow(field.pow(x, 2) ^ x, t / 2)),
        12 => Some(field.pow(field.pow(x, 4) ^ x, 3)),
        _ => None,
    };
    let mut sets = vec![Vec::new(); 256];
    for x in field.elements() {
        if let Some(value) = value(x) {
            sets[usize::from(value)].push(x);
        }
    }
    sets.retain(|set| set.len() == t);
    sets.sort();
    sets
}

/// The multiples αʲ·GF(size) of a subfield.
fn lines(field: &Field, size: usize) -> Vec<Vec<u16>> {
    let subfield = || field.elements().filter(|&x| field.pow(x, size) == x);
    let line = |j| subfield().map(|x| field.mul(field.pow(2, j), x)).collect();
    (0..255 / (size - 1)).map(line).collect()
}

impl Lrc {
    pub fn n(&self) -> usize {
        self.k + self.local * self.groups + self.global
    }

    pub fn spec(&self) -> String {
        let (k, groups, global, local) = (self.k, self.groups, self.global, self.local);
        let points = if self.additive {
            ",points=additive"
        } else {
            ""
        };
        format!("lrc:k={k},groups={groups},global={global},local={local}{points}")
    }

    /// The same shape with `points=additive`.
    pub fn additive(mut self) -> Self {
        self.additive = true;
        self
    }

    /// The least power of two that holds the largest group.
    fn coset(&self) -> usize {
        self.n().div_ceil(self.groups).next_power_of_two()
    }

    /// Point number `i` of group `j` under `points=additive`.
    fn additive_point(&self, field: &Field, j: usize, i: usize) -> u16 {
        let (s, t) = (self.n().div_ceil(self.groups), self.coset());
        let tilted = match (self.global, self.local) {
            (3, 1) => s <= 5,
            (global, local) => global >= 2 && (s <= 8 || s <= 3 * (global + local - 1)),
        };
        let mut point = (t * j + i) as u16;
        for b in (0..8).map(|bit| 1 << bit).filter(|b| tilted && b * t < 256) {
            if (i as u16 & field.pow(2, 37 * (b + j % b))).count_ones() % 2 == 1 {
                point ^= (b * t) as u16;
            }
        }
        point
    }

    /// Whether the format admits this shape.
    pub fn is_valid(&self) -> bool {
        let counts = self.k > 0 && self.groups > 0 && self.local > 0;
        let fits = || !self.additive || self.groups * self.coset() <= 256;
        counts && self.groups <= self.k + self.global && self.n() <= 256 && fits()
    }

    /// The positions of each group.
    fn positions(&self) -> Vec<Vec<usize>> {
        let mut next = 0..;
        let size = |group| (self.n() + group) / self.groups;
        (0..self.groups)
            .map(|group| next.by_ref().take(size(group)).collect())
            .collect()
    }

    /// The number of the rule that gives the points, and each position's point.
    pub fn points(&self, field: &Field) -> (usize, Vec<u16>) {
        let s = self.n().div_ceil(self.groups);
        let mut offers = Vec::new();
        if (self.global, self.local) == (2, 1) {
            offers.extend([(1, lines(field, 16)), (1, lines(field, 4))]);
        }
        offers.extend((s..=self.global + self.local).map(|t| (2, fibres(field, t))));
        if self.global == 2 && self.local.is_multiple_of(2) {
            offers.push((3, fibres(field, s.next_power_of_two())));
        }
        for (rule, sets) in offers {
            if sets.len() >= self.groups && sets[0].len() >= s {
                let shares = sets.iter().zip(self.positions());
                let points = shares.flat_map(|(set, group)| &set[..group.len()]);
                return (rule, points.copied().collect());
            }
        }
        if self.additive && s > self.global + 3 * self.local - 2 {
            let mut points = Vec::new();
            for (j, group) in self.positions().iter().enumerate() {
                points.extend((0..group.len()).map(|i| self.additive_point(field, j, i)));
            }
            return (5, points);
        }
        let point = |i| if i == 255 { 0 } else { field.pow(2, i) };
        (4, (0..self.n()).map(point).collect())
    }

    /// The n − k checks, over positions.
    fn checks(&self, field: &Field) -> Matrix {
        let points = self.points(field).1;
        let check = |over: &[usize], exponent| {
            let mut row = vec![0; self.n()];
            over.iter()
                .for_each(|&at| row[at] = field.pow(points[at], exponent));
            row
        };
        let mut checks = Matrix::new();
        for group in self.positions() {
            checks.extend((0..self.local).map(|exponent| check(&group, exponent)));
        }
        let all: Vec<usize> = (0..self.n()).collect();
        for exponent in self.local..256 {
            if checks.len() < self.n() - self.k {
                checks.push(check(&all, exponent));
                checks = echelon(field, checks).0;
            }
        }
        assert_eq!(rank(field, checks.clone()), self.n() - self.k, "{self:?}");
        checks
    }

    pub fn code(&self) -> Code {
        let (field, n, k) = (Field::new(256), self.n(), self.k);
        let (checks, groups) = (self.checks(&field), self.positions());
        let backwards: Vec<usize> = (0..n).rev().collect();
        let pivots = echelon(&field, columns(&checks, &backwards)).1;
        let is_parity = |at: &usize| pivots.contains(&(n - 1 - at));

        let mut order: Vec<usize> = (0..n).filter(|at| !is_parity(at)).collect();
        for group in &groups {
            let parities: Vec<usize> = group.iter().copied().filter(is_parity).collect();
            order.extend(&parities[parities.len() - self.local..]);
        }
        let others: Vec<usize> = (0..n).filter(|at| !order.contains(at)).collect();
        order.extend(others);

        // With the parities' columns reduced to the identity, each check gives one parity.
        let parity_first = [&order[k..], &order[..k]].concat();
        let solved = echelon(&field, columns(&checks, &parity_first)).0;
        let row = |data: usize| {
            let own = (0..k).map(|shard| u16::from(shard == data));
            own.chain(solved.iter().map(|check| check[n - k + data]))
                .collect()
        };
        Code {
            spec: self.spec(),
            generator: (0..k).map(row).collect(),
            groups: renumber(&groups, &order),
            points: Vec::new(),
            field,
        }
    }
}
