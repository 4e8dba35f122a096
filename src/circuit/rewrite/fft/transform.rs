//! Between the coefficients of a polynomial and its values on a coset of an additive subgroup.
//!
//! Let v0, v1, … be a basis of the subgroup, and `W_l(x)` the product of `x + v` over the span of
//! the first l of them. Each `W_l` is linear over XOR, so it is constant on each coset of that
//! span. Scale it so that it is 1 at `v_l`. The polynomial number i of the basis is the product of
//! the `W_l` for the bits l of i, and has degree i.
//!
//! Split a polynomial of 2h coefficients as `a(x) + W(x)·b(x)`, by the top bit of i. On the lower
//! half of a coset `W` is some constant t, and on the upper half it is t + 1. So the polynomial is
//! `a + t·b` on the one half, and `b` more than that on the other. That is one *butterfly* for each
//! pair of coefficients, with the *twiddle* t, and it leaves two problems of half the size. In all,
//! 2^l values take l·2^(l−1) products.

use crate::circuit::{Arithmetic, Butterflies, Circuit, Direction, Form, Row, Slot, Stage};
use crate::gather::Gather;
use crate::sort;

/// A slot, or `None` for zero.
pub(crate) type Value = Option<Slot>;

/// The transforms over one subgroup.
pub(crate) struct Transform<'a, F> {
    field: &'a F,
    /// In reduced echelon form, by ascending highest bit. So a coset's points, in ascending order,
    /// count in binary in this basis.
    basis: Vec<u16>,
    /// For each l, the unscaled `W_l(v_l)`.
    norms: Vec<u16>,
    /// The most levels in one stage.
    most: u32,
}

impl<'a, F: Arithmetic> Transform<'a, F> {
    /// For the subgroup that the differences of `points` span, with stages of up to `most` levels.
    pub fn spanning(field: &'a F, points: &[u16], most: u32) -> Self {
        let mut basis: Vec<u16> = Vec::new();
        for &point in points {
            let rest = basis.iter().fold(point ^ points[0], |x, &v| x.min(x ^ v));
            if rest != 0 {
                basis.iter_mut().for_each(|v| *v = (*v).min(*v ^ rest));
                basis.push(rest);
            }
        }
        sort::by_key(&mut basis, &|&vector| vector.into());
        let mut transform = Self {
            field,
            basis,
            norms: Vec::new(),
            most,
        };
        for level in 0..transform.basis.len() {
            let norm = transform.vanishing(level, transform.basis[level]);
            transform.norms.push(norm);
        }
        transform
    }

    pub fn dimension(&self) -> usize {
        self.basis.len()
    }

    /// The least point of the coset of `point` under the first `levels` of the basis, and the
    /// place of `point` in that coset.
    pub fn locate(&self, point: u16, levels: usize) -> (u16, usize) {
        let (mut base, mut place) = (point, 0);
        for (level, &vector) in self.basis[..levels].iter().enumerate() {
            if base ^ vector < base {
                base ^= vector;
                place |= 1 << level;
            }
        }
        (base, place)
    }

    /// The unscaled `W_level(x)`.
    pub fn vanishing(&self, level: usize, x: u16) -> u16 {
        let doubled = |value: u16, &norm: &u16| self.field.mul(value, value ^ norm);
        self.norms[..level].iter().fold(x, doubled)
    }

    /// The derivative of the unscaled `W_level`, which is a constant.
    pub fn slope(&self, level: usize) -> u16 {
        let norms = self.norms[..level].iter();
        norms.fold(1, |product, &norm| self.field.mul(product, norm))
    }

    /// The derivative of the scaled `W_level`.
    pub fn scaled_slope(&self, level: usize) -> u16 {
        self.field.div(self.slope(level), self.norms[level])
    }

    /// The scaled `W_level(x)`.
    pub(super) fn twiddle(&self, level: usize, x: u16) -> u16 {
        self.field.div(self.vanishing(level, x), self.norms[level])
    }

    /// The value at `x` of the polynomial number `index` of the basis.
    pub fn polynomial(&self, index: usize, x: u16) -> u16 {
        let levels = (0..self.dimension()).filter(|level| index >> level & 1 == 1);
        levels.fold(1, |all, level| self.field.mul(all, self.twiddle(level, x)))
    }

    /// The point at `place` in the coset that begins at `base`.
    pub(super) fn point(&self, base: u16, place: usize) -> u16 {
        let levels = (0..self.dimension()).filter(|level| place >> level & 1 == 1);
        levels.fold(base, |point, level| point ^ self.basis[level])
    }

    /// The levels of the outermost stages of a transform of `size` values. The stages of one
    /// transform get about equal shares. The inner ones get the smaller, because they touch the
    /// shards, and many shards that lie whole pages apart crowd one set of the first cache.
    fn outer_levels(&self, size: usize) -> u32 {
        let levels = size.ilog2();
        levels.div_ceil(levels.div_ceil(self.most))
    }

    /// Adds the stages that interpolate `values`, each times its factor, on the coset at `base`.
    /// The coefficients are added to `totals`. Both have the size of the coset, 2 or more.
    pub fn inverse(
        &self,
        circuit: &mut Circuit,
        base: u16,
        (values, factors): (&[Value], Option<&[u16]>),
        totals: &mut [Value],
    ) {
        let size = values.len();
        let stride = size >> self.outer_levels(size);
        let mut inner = values.to_vec();
        if stride > 1 {
            inner.fill(None);
            for start in (0..size).step_by(stride) {
                let part = start..start + stride;
                let given = (&values[part.clone()], factors.map(|f| &f[part.clone()]));
                self.inverse(circuit, self.point(base, start), given, &mut inner[part]);
            }
        }
        let twiddles = self.twiddles(base, size, stride);
        for offset in 0..stride {
            let sources: Vec<Value> = inner[offset..].iter().step_by(stride).copied().gather();
            if sources.iter().all(Option::is_none) {
                continue;
            }
            let row = |total: &mut Value| match *total {
                Some(slot) => Some(Row::add(slot)),
                None => Some(Row::set(*total.insert(circuit.temporary()))),
            };
            let rows: Vec<_> = totals[offset..]
                .iter_mut()
                .step_by(stride)
                .map(row)
                .gather();
            let factors = factors.filter(|_| stride == 1);
            let stage = butterflies(true, &sources, &rows, &twiddles, factors);
            circuit.stages.push(stage);
        }
    }

    /// Adds the stages that evaluate `coefficients` on the coset at `base`. Each value that has a
    /// row goes there, times its factor. Both have the size of the coset.
    pub fn forward(
        &self,
        circuit: &mut Circuit,
        base: u16,
        coefficients: &[Value],
        (rows, factors): (&[Option<Row>], Option<&[u16]>),
    ) {
        // A polynomial of low degree has the same coefficients on each small coset.
        let degree = coefficients.iter().rposition(Option::is_some).unwrap_or(0);
        let size = (degree + 1).next_power_of_two();
        if size == 1 {
            for (place, &row) in rows.iter().enumerate() {
                let Some(row) = row else { continue };
                let sources = Vec::from_iter(coefficients[0]);
                let factor = vec![factors.map_or(1, |factors| factors[place]); sources.len()];
                circuit.push(sources, vec![row], factor);
            }
            return;
        }
        let parts = rows.chunks(size).enumerate();
        for (index, rows) in parts.filter(|(_, rows)| rows.iter().any(Option::is_some)) {
            let start = index * size;
            let results = (rows, factors.map(|factors| &factors[start..start + size]));
            let base = self.point(base, start);
            self.forward_whole(circuit, base, &coefficients[..size], results);
        }
    }

    /// As [`Transform::forward`], through every level of a coset of 2 or more.
    fn forward_whole(
        &self,
        circuit: &mut Circuit,
        base: u16,
        coefficients: &[Value],
        (rows, factors): (&[Option<Row>], Option<&[u16]>),
    ) {
        let size = coefficients.len();
        let stride = size >> self.outer_levels(size);
        let twiddles = self.twiddles(base, size, stride);
        if stride == 1 {
            let stage = butterflies(false, coefficients, rows, &twiddles, factors);
            return circuit.stages.push(stage);
        }
        let is_wanted = |part: &[Option<Row>]| part.iter().any(Option::is_some);
        let wanted: Vec<bool> = rows.chunks(stride).map(is_wanted).gather();
        let mut inner = vec![None; size];
        for offset in 0..stride {
            let sources = coefficients[offset..].iter().step_by(stride);
            let sources: Vec<Value> = sources.copied().gather();
            if sources.iter().all(Option::is_none) {
                continue;
            }
            let row = |(value, &wanted): (&mut Value, &bool)| {
                wanted.then(|| Row::set(*value.insert(circuit.temporary())))
            };
            let values = inner[offset..].iter_mut().step_by(stride);
            let outer: Vec<_> = values.zip(&wanted).map(row).gather();
            let stage = butterflies(false, &sources, &outer, &twiddles, None);
            circuit.stages.push(stage);
        }
        for start in (0..size).step_by(stride).filter(|at| wanted[at / stride]) {
            let part = start..start + stride;
            let results = (&rows[part.clone()], factors.map(|f| &f[part.clone()]));
            self.forward(circuit, self.point(base, start), &inner[part], results);
        }
    }

    /// The twiddles of the levels that pair values at least `stride` apart, in a coset of `size`.
    fn twiddles(&self, base: u16, size: usize, stride: usize) -> Vec<u16> {
        let mut twiddles = Vec::with_capacity(size / stride);
        for level in (stride.ilog2() as usize..size.ilog2() as usize).rev() {
            let starts = (0..size).step_by(2 << level);
            twiddles.extend(starts.map(|start| self.twiddle(level, self.point(base, start))));
        }
        twiddles
    }
}

/// A bit for each of `flags` that is set.
fn mask(flags: impl Iterator<Item = bool>) -> u16 {
    let bits = flags.enumerate().map(|(at, flag)| u16::from(flag) << at);
    bits.sum()
}

/// One stage of butterflies, with a source or a zero for each value, and a row or none.
pub(super) fn butterflies(
    inverse: bool,
    sources: &[Value],
    rows: &[Option<Row>],
    twiddles: &[u16],
    factors: Option<&[u16]>,
) -> Stage {
    let factors = factors.filter(|factors| factors.iter().any(|&factor| factor != 1));
    Stage {
        form: Form::Butterflies(Butterflies {
            levels: sources.len().ilog2(),
            direction: if inverse {
                Direction::Inverse
            } else {
                Direction::Forward
            },
            scaled: factors.is_some(),
            given: mask(sources.iter().map(Option::is_some)),
            kept: mask(rows.iter().map(Option::is_some)),
        }),
        sources: sources.iter().flatten().copied().gather(),
        rows: rows.iter().flatten().copied().gather(),
        coefficients: [twiddles, factors.unwrap_or_default()].concat(),
    }
}
