//! Lagrange interpolation, kept as its points and not as a matrix.
//!
//! Let f be a polynomial with as many coefficients as there are *sources*, which are points where
//! its value is given. By Lagrange's formula, its value at a *target* t is
//!
//! ```text
//! f(t) = Σ f(s) · w(t) / (w(s) · (t − s))     over the sources s
//! ```
//!
//! where the *weight* w(x) is the product of x − s over the sources other than x. Scaling the value
//! at a point only scales its weight. So a point and a weight for each shard describe a whole
//! Reed-Solomon code, in n numbers where its matrix has k·m.

use super::{Element, Field, Matrix};

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub point: Element,
    /// Not zero.
    pub weight: Element,
}

/// The map from the values at the sources to those at the targets. All the points differ.
#[derive(Clone)]
pub(crate) struct Interpolation {
    pub sources: Vec<Node>,
    pub targets: Vec<Node>,
}

impl Interpolation {
    /// For a polynomial's own values, where the first `known` of `points` are the sources.
    pub fn new(field: &Field, points: &[Element], known: usize) -> Self {
        let node = |&point: &Element| Node {
            point,
            weight: field.differences(point, &points[..known]),
        };
        Self::split(points.iter().map(node).collect(), known)
    }

    /// The first `known` of `nodes` are the sources, and the others are the targets.
    pub fn split(mut nodes: Vec<Node>, known: usize) -> Self {
        let targets = nodes.split_off(known);
        Self {
            sources: nodes,
            targets,
        }
    }

    /// Scales the value at each node by the `factor` of its place. The sources have the first
    /// places.
    pub fn scale(&mut self, field: &Field, factor: &dyn Fn(usize) -> Element) {
        for (place, node) in self.sources.iter_mut().chain(&mut self.targets).enumerate() {
            node.weight = field.mul(node.weight, factor(place));
        }
    }

    /// For the same polynomial, the map from the nodes at the places `from` to those at `to`. There
    /// are as many of the first as there are sources, and no place is named twice.
    pub fn between(&self, field: &Field, from: &[usize], to: &[usize]) -> Self {
        let nodes = [&self.sources[..], &self.targets].concat();
        let mut is_source = vec![false; nodes.len()];
        from.iter().for_each(|&place| is_source[place] = true);
        let (mut entering, mut leaving) = (Vec::new(), Vec::new());
        for (place, node) in nodes.iter().enumerate() {
            match (place < self.sources.len(), is_source[place]) {
                (false, true) => entering.push(node.point),
                (true, false) => leaving.push(node.point),
                _ => {}
            }
        }
        // A weight is a product over the sources, so only those that change need to be visited.
        let mut moved: Vec<Node> = from.iter().chain(to).map(|&place| nodes[place]).collect();
        if !reweigh_by_transform(field, &mut moved, &entering, &leaving) {
            for Node { point, weight } in &mut moved {
                let above = field.mul(*weight, field.differences(*point, &entering));
                *weight = field.div(above, field.differences(*point, &leaving));
            }
        }
        Self::split(moved, from.len())
    }

    /// A row for each target, and a column for each source.
    pub fn matrix(&self, field: &Field) -> Matrix {
        let mut matrix = Matrix::zeros(self.targets.len(), self.sources.len());
        for row in 0..self.targets.len() {
            self.fill(field, row, &mut matrix[row]);
        }
        matrix
    }

    /// Sets `entries` to the last entries of the row of `target`, as many as there is room for.
    pub fn fill(&self, field: &Field, target: usize, entries: &mut [Element]) {
        let (exp, order) = (&*field.exp, field.size - 1);
        let Node { point, weight } = self.targets[target];
        let above = field.log(weight) + order;
        let sources = &self.sources[self.sources.len() - entries.len()..];
        for (entry, source) in entries.iter_mut().zip(sources) {
            let below = field.log(source.weight) + field.log(field.sub(point, source.point));
            *entry = exp[above - below.min(below.wrapping_sub(order))];
        }
    }
}

/// Multiplies each weight by its point's differences from `above`, and divides it by those from
/// `below`. It does nothing, and returns false, if visiting each pair is about as quick.
///
/// In characteristic 2 the logarithm of that ratio is a convolution over XOR, of the logarithms with
/// a sequence that is 1 on `above` and −1 on `below`. Three Walsh-Hadamard transforms give it for
/// all points at once. They run over just those bits that some point has.
fn reweigh_by_transform(
    field: &Field,
    nodes: &mut [Node],
    above: &[Element],
    below: &[Element],
) -> bool {
    let points = nodes
        .iter()
        .map(|node| &node.point)
        .chain(above)
        .chain(below);
    let used = points.fold(0, |bits, &point| bits | point);
    let (levels, pairs) = (
        used.count_ones() as usize,
        nodes.len() * (above.len() + below.len()),
    );
    if field.characteristic != 2 || pairs < (2 * levels + 8) << levels {
        return false;
    }
    // The subsets of the used bits, in ascending order, so that XOR acts on their places too.
    let next = |&point: &Element| (point != used).then(|| point.wrapping_sub(used) & used);
    let span: Vec<Element> = std::iter::successors(Some(0), next).collect();
    let place = |point: Element| span.partition_point(|&other| other < point);
    let mut logs: Vec<i64> = span.iter().map(|&point| field.log(point) as i64).collect();
    let mut sums = vec![0; span.len()];
    above.iter().for_each(|&point| sums[place(point)] += 1);
    below.iter().for_each(|&point| sums[place(point)] -= 1);
    walsh_hadamard(&mut logs);
    walsh_hadamard(&mut sums);
    // The true results are below 2^45, so it does no harm if a value on the way wraps.
    sums.iter_mut()
        .zip(logs)
        .for_each(|(sum, log)| *sum = sum.wrapping_mul(log));
    walsh_hadamard(&mut sums);
    for node in nodes {
        let log = (sums[place(node.point)] >> levels).rem_euclid(field.size as i64 - 1);
        node.weight = field.mul(node.weight, field.exp[log as usize]);
    }
    true
}

fn walsh_hadamard(values: &mut [i64]) {
    for level in 0..values.len().ilog2() {
        for block in values.chunks_exact_mut(2 << level) {
            let (low, high) = block.split_at_mut(1 << level);
            for (a, b) in low.iter_mut().zip(high) {
                (*a, *b) = (a.wrapping_add(*b), a.wrapping_sub(*b));
            }
        }
    }
}
