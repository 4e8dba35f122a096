//! Reads a polynomial as people type one: `x^3-1`, `2x`, `(x^2+x)^3`.

use super::Polynomial;
use crate::error::{Result, ensure, error, quote};
use crate::field::{Element, Field};

const MAX_DEGREE: usize = 1 << 16;
const MAX_TERMS: usize = 256;
const MAX_DEPTH: usize = 16;
/// The most products of two terms that expanding one polynomial may take.
const MAX_WORK: usize = 1 << 18;

/// `text` is in lower case, without blanks.
pub(super) fn parse(text: &str, field: &Field) -> Result<Polynomial> {
    let mut parser = Parser {
        rest: text,
        field,
        work: 0,
    };
    let polynomial = parser.sum(0)?;
    ensure!(
        parser.rest.is_empty(),
        Spec,
        "unexpected {}",
        quote(parser.rest)
    );
    Ok(polynomial)
}

struct Parser<'a> {
    rest: &'a str,
    field: &'a Field,
    work: usize,
}

impl Parser<'_> {
    fn eat(&mut self, symbol: char) -> bool {
        self.rest
            .strip_prefix(symbol)
            .inspect(|rest| self.rest = rest)
            .is_some()
    }

    fn sum(&mut self, depth: usize) -> Result<Polynomial> {
        ensure!(
            depth <= MAX_DEPTH,
            Spec,
            "brackets nest deeper than the limit of {MAX_DEPTH}"
        );
        let mut sum = Polynomial::default();
        let mut first = true;
        loop {
            let negative = self.eat('-');
            if !(negative || self.eat('+') || first) {
                return Ok(sum);
            }
            let sign = Polynomial::term(if negative { self.field.neg(1) } else { 1 }, 0, 0);
            let term = self.product(depth)?;
            sum = self.add_product(sum, &sign, &term)?;
            first = false;
        }
    }

    fn product(&mut self, depth: usize) -> Result<Polynomial> {
        let mut product = self.power(depth)?;
        // A number must follow a `*`, since `x2` may well mean the square.
        while self.eat('*') || self.rest.starts_with(['x', 'y', '(']) {
            let factor = self.power(depth)?;
            product = self.add_product(Polynomial::default(), &product, &factor)?;
        }
        Ok(product)
    }

    fn power(&mut self, depth: usize) -> Result<Polynomial> {
        let base = self.atom(depth)?;
        if !self.eat('^') {
            return Ok(base);
        }
        let exponent = self.number("an exponent")?;
        let mut power = Polynomial::term(1, 0, 0);
        for bit in (0..usize::BITS - exponent.leading_zeros()).rev() {
            power = self.add_product(Polynomial::default(), &power, &power)?;
            if exponent >> bit & 1 == 1 {
                power = self.add_product(Polynomial::default(), &power, &base)?;
            }
        }
        Ok(power)
    }

    fn atom(&mut self, depth: usize) -> Result<Polynomial> {
        if self.eat('x') {
            return Ok(Polynomial::x());
        }
        if self.eat('y') {
            return Ok(Polynomial::y());
        }
        if self.eat('(') {
            let inner = self.sum(depth + 1)?;
            ensure!(self.eat(')'), Spec, "a bracket is not closed");
            return Ok(inner);
        }
        ensure!(
            !self.rest.starts_with("0x"),
            Spec,
            "write a coefficient in decimal, not as {}",
            quote(self.rest)
        );
        let (value, size) = (
            self.number("x, y, a number or a bracket")?,
            self.field.size(),
        );
        ensure!(
            value < size,
            Spec,
            "the coefficient {value} is no element of GF({size})"
        );
        Ok(Polynomial::term(value as Element, 0, 0))
    }

    fn number(&mut self, expected: &str) -> Result<usize> {
        let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &self.rest[..self.rest.len() - rest.len()];
        let place = if rest.is_empty() {
            "the end".into()
        } else {
            quote(rest)
        };
        ensure!(!digits.is_empty(), Spec, "expected {expected} at {place}");
        self.rest = rest;
        let value = digits.parse().ok().filter(|&value| value <= MAX_DEGREE);
        value.ok_or_else(|| error!(Spec, "{} is past the limit of {MAX_DEGREE}", quote(digits)))
    }

    fn add_product(
        &mut self,
        mut sum: Polynomial,
        left: &Polynomial,
        right: &Polynomial,
    ) -> Result<Polynomial> {
        self.work += left.terms().len() * right.terms().len();
        ensure!(
            self.work <= MAX_WORK,
            Spec,
            "expanding it takes more than {MAX_WORK} products"
        );
        sum.add_product(self.field, left, right);
        let (x, y) = sum.degrees();
        ensure!(
            x.max(y) <= MAX_DEGREE,
            Spec,
            "its degree is past the limit of {MAX_DEGREE}"
        );
        ensure!(
            sum.terms().len() <= MAX_TERMS,
            Spec,
            "it has more than the limit of {MAX_TERMS} terms"
        );
        Ok(sum)
    }
}
