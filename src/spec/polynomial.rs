//! Sparse polynomials in x and y.

use std::collections::BTreeMap;
use std::fmt;

use crate::field::{Element, Field};

/// The coefficients that are not zero, by the exponents of x and of y.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polynomial(BTreeMap<(usize, usize), Element>);

impl Polynomial {
    /// `coefficient · x^i · y^j`.
    pub fn term(coefficient: Element, i: usize, j: usize) -> Self {
        Self(
            (coefficient != 0)
                .then_some(((i, j), coefficient))
                .into_iter()
                .collect(),
        )
    }

    pub fn x() -> Self {
        Self::term(1, 1, 0)
    }

    pub fn y() -> Self {
        Self::term(1, 0, 1)
    }

    /// Each coefficient with its exponents of x and y, in ascending order of those.
    pub fn terms(
        &self,
    ) -> impl DoubleEndedIterator<Item = (Element, usize, usize)> + ExactSizeIterator {
        self.0
            .iter()
            .map(|(&(i, j), &coefficient)| (coefficient, i, j))
    }

    /// The degrees in x and in y.
    pub fn degrees(&self) -> (usize, usize) {
        (self.terms()).fold((0, 0), |(x, y), (_, i, j)| (x.max(i), y.max(j)))
    }

    /// The coefficient of the last term.
    pub fn leading(&self) -> Element {
        self.terms().next_back().map_or(0, |term| term.0)
    }

    /// Adds `left · right`.
    pub fn add_product(&mut self, field: &Field, left: &Self, right: &Self) {
        for (a, i, j) in left.terms() {
            for (b, more_i, more_j) in right.terms() {
                let exponents = (i + more_i, j + more_j);
                let old = self.0.remove(&exponents).unwrap_or(0);
                match field.add(old, field.mul(a, b)) {
                    0 => None,
                    sum => self.0.insert(exponents, sum),
                };
            }
        }
    }

    pub fn at(&self, field: &Field, x: Element, y: Element) -> Element {
        let power = |base, exponent| {
            if exponent == 0 {
                1
            } else {
                field.pow(base, exponent)
            }
        };
        field.sum((self.terms()).map(|(c, i, j)| field.mul(c, field.mul(power(x, i), power(y, j)))))
    }
}

/// The canonical spelling: `x^2*y+35*x+1`.
impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spell = |(coefficient, i, j): (Element, usize, usize)| {
            let power = |(name, exponent): (char, usize)| match exponent {
                0 => None,
                1 => Some(name.to_string()),
                _ => Some(format!("{name}^{exponent}")),
            };
            let number = (coefficient != 1 || i + j == 0).then(|| coefficient.to_string());
            let powers = [('x', i), ('y', j)].into_iter().filter_map(power);
            number
                .into_iter()
                .chain(powers)
                .collect::<Vec<_>>()
                .join("*")
        };
        let terms: Vec<String> = self.terms().rev().map(spell).collect();
        f.write_str(&if terms.is_empty() {
            "0".into()
        } else {
            terms.join("+")
        })
    }
}
