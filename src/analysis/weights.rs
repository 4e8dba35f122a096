//! The distance and the generalized Hamming weights.

use super::subsets::{generator_columns, walk};
use super::{Bounds, Curve, words};
use crate::Code;
use crate::code::Tables;
use crate::field::Matrix;
use crate::gather::Gather;

/// Up to this many shards, a search closes what the bounds leave open.
const EXACT_SHARDS: usize = 24;

/// The distance d: any d − 1 losses are recoverable, and some d are not.
///
/// The search that makes it exact for up to 24 shards can take a second. So can the first call for
/// `matrix:`, `matrix=power` or `rs:…,groups=G`, whose distance is searched for at any length, as
/// far as a fixed amount of work allows.
pub fn distance(code: &Code) -> Bounds {
    *code.distance.get_or_init(|| {
        let weights = bounded(code);
        Box::new(if weights[0].exact().is_some() {
            weights[0]
        } else {
            searched(&code.tables, weights)[0]
        })
    })
}

/// How far the distance falls short of the Singleton-like bound n − k − ⌈k/r⌉ + 2, where r is the
/// [locality](Code::locality). A code of defect 0 is optimal.
///
/// It finds the distance on the way. [`Summary`](super::Summary) gives both for the same work.
pub fn defect(code: &Code) -> Bounds {
    defect_at(code, distance(code))
}

/// The defect of a code whose distance is known.
pub(super) fn defect_at(code: &Code, distance: Bounds) -> Bounds {
    let bound = singleton_like(code.shards(), code.data_shards(), locality(code), 1);
    Bounds {
        lower: bound - distance.upper,
        upper: bound - distance.lower,
    }
}

/// The generalized Hamming weights. The t-th, d_t, is the fewest losses that cost t dimensions of
/// the data. Shards that are always zero are not counted in n here.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hierarchy {
    /// d_1 to d_k.
    pub weights: Vec<Bounds>,
    /// The least t at which d_t meets the Singleton-like bound n − k + t + 1 − ⌈(k − t + 1)/r⌉.
    pub optimal_rank: Bounds,
    /// The least t at which d_t meets the Singleton bound n − k + t.
    pub mds_rank: Bounds,
}

impl Hierarchy {
    /// The hierarchy of `code`.
    pub fn of(code: &Code) -> Self {
        let weights = searched(&code.tables, bounded(code));
        let (n, k, r) = (support(&code.tables), code.data_shards(), locality(code));
        let rank = |bound: &dyn Fn(usize) -> usize| {
            let first = |side: fn(&Bounds) -> usize| {
                (1..k)
                    .find(|&t| side(&weights[t - 1]) == bound(t))
                    .unwrap_or(k)
            };
            Bounds {
                lower: first(|weight| weight.upper),
                upper: first(|weight| weight.lower),
            }
        };
        Self {
            optimal_rank: rank(&|t| singleton_like(n, k, r, t)),
            mds_rank: rank(&|t| n - k + t),
            weights,
        }
    }
}

/// The r of the Singleton-like bound. A shard that nothing repairs leaves only Singleton's own.
fn locality(code: &Code) -> usize {
    let has_repair = |shard: usize| code.tables.partitions[0].helpers(shard).is_some();
    if (0..code.shards()).all(has_repair) {
        code.locality()
    } else {
        code.data_shards()
    }
}

fn singleton_like(n: usize, k: usize, r: usize, t: usize) -> usize {
    n - k + t + 1 - (k - t + 1).div_ceil(r)
}

/// The count of shards that are not always zero.
fn support(tables: &Tables) -> usize {
    tables.k()
        + tables
            .whole
            .rows
            .rows()
            .filter(|row| row.iter().any(|&entry| entry != 0))
            .count()
}

/// What the bounds alone say of each weight.
fn bounded(code: &Code) -> Vec<Bounds> {
    let tables = &code.tables;
    let (n, k, r) = (support(tables), tables.k(), locality(code));
    let proven = tables.distance();
    let mut lower: Vec<usize> = (0..k).map(|t| proven.least + t).gather();
    let mut upper: Vec<usize> = (1..=k).map(|t| singleton_like(n, k, r, t)).gather();
    lower[k - 1] = n;
    if proven.is_exact {
        upper[0] = proven.least;
    }
    for bounds in Curve::of(code).iter().flat_map(Curve::weights_from_below) {
        lower
            .iter_mut()
            .zip(bounds)
            .for_each(|(best, bound)| *best = bound.max(*best));
    }
    for (t, weight) in words::subcodes(tables) {
        upper[t - 1] = upper[t - 1].min(weight);
    }
    // The weights rise strictly.
    (1..k).for_each(|t| lower[t] = lower[t].max(lower[t - 1] + 1));
    (1..k)
        .rev()
        .for_each(|t| upper[t - 1] = upper[t - 1].min(upper[t] - 1));
    lower
        .into_iter()
        .zip(upper)
        .map(|(lower, upper)| Bounds { lower, upper })
        .gather()
}

/// The exact weights of a short code, or else `weights` as they are.
fn searched(tables: &Tables, weights: Vec<Bounds>) -> Vec<Bounds> {
    let (n, k) = (tables.n(), tables.k());
    if n > EXACT_SHARDS || weights.iter().all(|weight| weight.exact().is_some()) {
        return weights;
    }
    // n − d_t is the most columns that lie in a space of k − t dimensions.
    let hierarchy = |columns: Matrix| {
        let mut most = vec![0; columns.width()];
        let mut note = |rank: usize, spanned: usize| most[rank] = spanned.max(most[rank]);
        walk(&tables.field, &columns, columns.width() - 1, &mut note);
        most.into_iter().rev().map(|most| n - most).gather()
    };
    let exact = if 2 * k <= n {
        hierarchy(generator_columns(tables))
    } else {
        // Wei's duality: the weights are the numbers that the dual's weights, mirrored, leave out.
        let dual = hierarchy(tables.whole.rows.check_columns());
        (1..=n)
            .filter(|weight| !dual.contains(&(n + 1 - weight)))
            .gather()
    };
    exact
        .into_iter()
        .map(|weight| Bounds {
            lower: weight,
            upper: weight,
        })
        .gather()
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    /// The public functions answer short codes by search, which would hide a false bound.
    #[test]
    fn the_bounds_enclose_what_the_search_finds() {
        let rng = &mut SmallRng::seed_from_u64(5);
        let mut tried = 0;
        while tried < 1500 {
            let q = *[4, 5, 7, 8, 9, 13, 16, 25].choose(rng).unwrap();
            let mut side = |name| {
                let (degree, c, e) = (
                    rng.random_range(1..6),
                    rng.random_range(0..q),
                    rng.random_range(0..3),
                );
                format!("{name}^{degree}+{}*{name}^{e}+{}", c % 3, c / 2)
            };
            let curve = format!(
                "curve:q={q},A={},B={},fibres={}",
                side('y'),
                side('x'),
                rng.random_range(1..7)
            );
            let (a, b) = (rng.random_range(0..7), rng.random_range(0..7));
            let spaces = [
                format!("m={}", a * b),
                format!("ell={a}/{b}"),
                format!("ell=-/{a}"),
                format!("ell={a}/-/{b}"),
            ];
            let extras = [
                "",
                "",
                "by=x",
                "r=2",
                "xor=1",
                "availability=2",
                "phi1=y,phi2=x^2+y",
                "phi1=x*y",
            ];
            let lrc = format!(
                "lrc:k={},groups={},global={b},local={}",
                a + 1,
                1 + q % 4,
                1 + q % 3
            );
            let curve = format!(
                "{curve},{},{}",
                spaces.choose(rng).unwrap(),
                extras.choose(rng).unwrap()
            );
            let spec = if rng.random_ratio(1, 50) { lrc } else { curve };
            let Some(code) = Code::new(&spec).ok().filter(|code| code.shards() <= 18) else {
                continue;
            };
            let open = vec![Bounds {
                lower: 0,
                upper: usize::MAX,
            }];
            for (bounds, exact) in bounded(&code).into_iter().zip(searched(&code.tables, open)) {
                assert!(
                    (bounds.lower..=bounds.upper).contains(&exact.lower),
                    "{spec}: {exact} is not {bounds}"
                );
            }
            tried += 1;
        }
    }
}
