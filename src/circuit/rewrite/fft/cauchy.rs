//! A scaled Cauchy matrix, `a[i]·b[j] / (x[i] + y[j])`, by the additive FFT.
//!
//! Reed-Solomon encoding, its decoding and Lagrange interpolation all have this form. Divide the
//! points into *blocks*, which are the cosets of a subgroup. Let `W` vanish on that subgroup, with
//! the constant derivative s, and let f interpolate the values `b[j]·d[j]` on the block at B, with
//! zeros where the block has no source. Lagrange's formula for f gives
//!
//! ```text
//! Σ b[j]·d[j] / (x + y[j])  =  f(x) · s / W(x + B)     for x outside the block
//!                           =  f'(x)                   for x inside it
//! ```
//!
//! `W(x + B)` is the same for all x of one block. So each block of sources takes one inverse
//! transform. Its coefficients, times one constant, go to each block of rows, and each block of
//! rows takes one forward transform. Small blocks have cheap transforms and many such pairs, and
//! the model finds the size at which the two balance.

use super::transform::{Transform, Value};
use crate::circuit::{Arithmetic, Circuit, Model, Operations, Row, Slot};
use crate::gather::Gather;
use crate::sort;

/// A source or a row of the matrix, with its point and its factor.
type Line<T> = (T, u16, u16);

/// All the points differ.
pub(crate) struct Cauchy {
    pub sources: Vec<Line<Slot>>,
    pub rows: Vec<Line<Row>>,
}

/// The sources or the rows of one block, by their place in it.
struct Block<T> {
    /// The least point.
    base: u16,
    ends: Vec<Option<T>>,
    factors: Vec<u16>,
}

impl Cauchy {
    /// The levels of the best blocks for sources and rows at these points, unless the plain matrix
    /// is about as cheap.
    pub fn best_levels(
        ys: &[u16],
        xs: &[u16],
        field: &impl Arithmetic,
        model: &Model,
    ) -> Option<usize> {
        let transform = Transform::spanning(field, &[ys, xs].concat(), model.levels);
        // Points share a block when their places in the whole coset agree but for the lowest bits.
        let [mut from, mut to] = [ys, xs].map(|points| {
            let place = |&point: &u16| transform.locate(point, transform.dimension()).1;
            let mut places: Vec<usize> = points.iter().map(place).gather();
            sort::ascending(&mut places);
            places
        });
        let estimate = |levels: usize| {
            for blocks in [&mut from, &mut to] {
                blocks.iter_mut().for_each(|block| *block >>= 1);
                blocks.dedup();
            }
            let is_mixed = |block: &&usize| from.binary_search(block).is_ok();
            let mixed = to.iter().filter(is_mixed).count();
            let transforms = (from.len() + to.len()) * transform_cost(levels, model);
            let between = match (from.len().min(to.len()), mixed) {
                (1, 0) => from.len().max(to.len()) * (model.operand + model.product + model.load),
                _ => model.dense(to.len(), from.len()) + mixed * model.dense(1, levels / 2 + 1),
            };
            // One block on each side makes a round trip, which keeps the coefficients in registers.
            let is_round_trip = (from.len(), to.len(), mixed) == (1, 1, 0);
            let saved = usize::from(is_round_trip) * (2 * model.load + model.store);
            (
                transforms + (between << levels) - (saved << levels).min(transforms),
                levels,
            )
        };
        let (cost, levels) = (1..transform.dimension() + 1).map(estimate).min()?;
        (cost < model.dense(xs.len(), ys.len())).then_some(levels)
    }

    /// Adds the stages of the matrix, with blocks of 2^`levels` points.
    pub fn push(&self, circuit: &mut Circuit, levels: usize, field: &impl Arithmetic, most: u32) {
        let ys = self.sources.iter().map(|source| source.1);
        let points: Vec<u16> = ys.chain(self.rows.iter().map(|row| row.1)).gather();
        let transform = Transform::spanning(field, &points, most);
        // Only the differences of the points matter, and a block at 0 has twiddles that are 0.
        let locate = |point: u16| transform.locate(point ^ points[0], levels);
        let mut from = blocks(&self.sources, levels, locate);
        let mut to = blocks(&self.rows, levels, locate);
        let weight = |source: u16, row: u16| match source == row {
            true => 0,
            false => field.div(
                transform.slope(levels),
                transform.vanishing(levels, source ^ row),
            ),
        };

        // With one block on either side, the weights go into the other side's factors.
        let own = |block: &Block<Row>| place_of(&from, block.base).ok();
        let own: Vec<Option<usize>> = to.iter().map(own).gather();
        let is_mixed = own.iter().any(Option::is_some);
        let is_folded = !is_mixed && (to.len() == 1 || from.len() == 1);
        if is_folded {
            let (first_source, first_row) = (from[0].base, to[0].base);
            let scale = |factors: &mut [u16], by: u16| {
                factors.iter_mut().for_each(|f| *f = field.mul(*f, by));
            };
            if to.len() == 1 {
                for block in &mut from {
                    scale(&mut block.factors, weight(block.base, first_row));
                }
            } else {
                for block in &mut to {
                    scale(&mut block.factors, weight(first_source, block.base));
                }
            }
        }

        let zeros: Vec<Value> = vec![None; 1 << levels];
        let mut interpolated = vec![zeros.clone(); if is_folded { 1 } else { from.len() }];
        for (index, block) in from.iter().enumerate() {
            let totals = &mut interpolated[if is_folded { 0 } else { index }];
            transform.inverse(
                circuit,
                block.base,
                (&block.ends, Some(&block.factors)),
                totals,
            );
        }
        let summed = if is_folded {
            vec![interpolated.remove(0); to.len()]
        } else {
            let mut weights = Vec::with_capacity(to.len() * from.len());
            for row in &to {
                weights.extend(from.iter().map(|source| weight(source.base, row.base)));
            }
            let slopes: Vec<u16> = (0..levels).map(|l| transform.scaled_slope(l)).gather();
            combine(circuit, &interpolated, &weights, &own, &slopes)
        };
        for (block, coefficients) in to.iter().zip(&summed) {
            transform.forward(
                circuit,
                block.base,
                coefficients,
                (&block.ends, Some(&block.factors)),
            );
        }
    }
}

/// Sorts sources or rows into their blocks, which ascend by their least points.
fn blocks<T: Copy>(
    lines: &[Line<T>],
    levels: usize,
    locate: impl Fn(u16) -> (u16, usize),
) -> Vec<Block<T>> {
    let mut blocks = Vec::new();
    for &(end, point, factor) in lines {
        let (base, place) = locate(point);
        let index = place_of(&blocks, base).unwrap_or_else(|index| {
            let (ends, factors) = (vec![None; 1 << levels], vec![1; 1 << levels]);
            blocks.insert(
                index,
                Block {
                    base,
                    ends,
                    factors,
                },
            );
            index
        });
        blocks[index].ends[place] = Some(end);
        blocks[index].factors[place] = factor;
    }
    blocks
}

/// Where the block at `base` stands, or else where it belongs.
fn place_of<T>(blocks: &[Block<T>], base: u16) -> Result<usize, usize> {
    blocks.binary_search_by_key(&base, |block| block.base)
}

/// The coefficients for each block of rows, from those of each block of sources. `weights` has a
/// row for each block of rows, and `own` names the block of sources, if any, that lies on it.
///
/// That block gives its derivative. By the product rule, coefficient i of the derivative is the
/// sum of `slopes[l]` times coefficient i + 2^l, over the bits l that i lacks.
fn combine(
    circuit: &mut Circuit,
    interpolated: &[Vec<Value>],
    weights: &[u16],
    own: &[Option<usize>],
    slopes: &[u16],
) -> Vec<Vec<Value>> {
    let slot = |value: Value| value.expect("a block with a source has all its coefficients");
    let mut summed = vec![Vec::new(); own.len()];
    for index in 0..1 << slopes.len() {
        let rows: Vec<Row> = own.iter().map(|_| Row::set(circuit.temporary())).gather();
        let sources = interpolated.iter().map(|block| slot(block[index]));
        circuit.push(sources.gather(), rows.clone(), weights.to_vec());
        for ((row, own), summed) in rows.iter().zip(own).zip(&mut summed) {
            summed.push(Some(row.target));
            let levels = (0..slopes.len()).filter(|level| index >> level & 1 == 0);
            if let Some(own) = *own {
                let term = |l: usize| (slot(interpolated[own][index | 1 << l]), slopes[l]);
                let (sources, coefficients): (Vec<Slot>, _) = levels.map(term).unzip();
                if !sources.is_empty() {
                    circuit.push(sources, vec![Row::add(row.target)], coefficients);
                }
            }
        }
    }
    summed
}

/// About the time of one transform of 2^`levels` values.
fn transform_cost(levels: usize, model: &Model) -> usize {
    let passes = levels.div_ceil(model.levels as usize);
    let products = (levels << levels) / 2 / passes;
    let pass = Operations {
        operands: products,
        products,
        xors: 2 * products,
        loads: 1 << levels,
        stores: 1 << levels,
        branches: 0,
    };
    passes * model.price(pass)
}
