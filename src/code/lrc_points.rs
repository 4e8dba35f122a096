//! The points of an `lrc:` code. They decide which losses beyond the distance it survives.

use super::lrc::Shape;
use crate::field::{Element, Field};

pub(super) struct Points {
    /// For each position. Distinct, unless `maximal`.
    pub points: Vec<Element>,
    /// Whether the code is proven to decode all that its layout allows.
    pub maximal: bool,
}

/// The sizes of the fibres that some polynomial has over GF(256).
const FIBRE_SIZES: [usize; 16] = [2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 17, 32, 51, 64, 85, 128];

/// Takes the first of these that has a large enough set for each group.
pub(super) fn choose(field: &Field, shape: Shape) -> Points {
    let Shape {
        groups,
        global,
        local,
        ..
    } = shape;
    let largest = shape.n().div_ceil(groups);
    let take = |sets: Vec<Vec<Element>>| -> Option<Vec<Element>> {
        let fits = sets.len() >= groups && sets[0].len() >= largest;
        let firsts = shape
            .spans()
            .zip(sets)
            .flat_map(|(span, set)| set.into_iter().take(span.len()));
        fits.then(|| firsts.collect())
    };
    if (global, local) == (2, 1)
        && let Some(points) = [16, 4]
            .into_iter()
            .find_map(|size| take(lines(field, size, groups)))
    {
        return Points {
            points,
            maximal: true,
        };
    }
    // On fibres, some exponents are checked for free once the global checks reach the fibre size.
    let mut sizes = FIBRE_SIZES
        .into_iter()
        .filter(|size| (largest..=global + local).contains(size));
    let on_fibres = sizes.find_map(|size| take(fibres(field, size)));
    let on_cosets = || {
        let suits = global == 2 && local.is_multiple_of(2);
        suits.then(|| take(fibres(field, largest.next_power_of_two())))?
    };
    let powers = || {
        (0..255)
            .map(|i| field.pow(2, i))
            .chain([0])
            .take(shape.n())
            .collect()
    };
    Points {
        points: on_fibres.or_else(on_cosets).unwrap_or_else(powers),
        maximal: false,
    }
}

/// Up to `count` multiples of the subfield of this size, which meet only in 0.
///
/// Two losses in each of two groups leave the determinant a·b·(a + b), where a and b are the sums
/// of each pair's points. They lie on different lines, so it is not zero.
fn lines(field: &Field, size: usize, count: usize) -> Vec<Vec<Element>> {
    let step = 255 / (size - 1);
    let mut subfield: Vec<Element> = (1..size)
        .map(|i| field.pow(2, i * step))
        .chain([0])
        .collect();
    subfield.sort_unstable();
    let line = |j: usize| {
        subfield
            .iter()
            .map(|&t| field.mul(field.pow(2, j), t))
            .collect()
    };
    (0..step.min(count)).map(line).collect()
}

/// The full fibres of a polynomial of degree `size`, each ascending, in order of their least points.
fn fibres(field: &Field, size: usize) -> Vec<Vec<Element>> {
    let label = |x: Element| match size {
        // The cosets of an additive group, on which its subspace polynomial is constant.
        _ if size.is_power_of_two() => x / size as Element,
        6 | 10 => field.pow(field.pow(x, 2) ^ x, size / 2),
        12 => field.pow(field.pow(x, 4) ^ x, 3),
        _ => field.pow(x, size),
    };
    let mut fibres = vec![Vec::new(); field.size()];
    field
        .elements()
        .for_each(|x| fibres[usize::from(label(x))].push(x));
    fibres.retain(|fibre| fibre.len() == size);
    fibres.sort_unstable();
    fibres
}
