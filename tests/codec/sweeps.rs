//! The algebra of `lrc:` and `rs:` over many shapes. No kernel runs here, so a run under emulation
//! can leave these out with `--skip sweeps::`.

use curvelrc::{Code, ErrorKind};

use crate::reference::line::{Lrc, lrc, rs};
use crate::reference::random::Random;
use crate::reference::{field::Field, subsets};
use crate::support::{assert_refused, code};

fn decodes(code: &Code, missing: &[usize]) -> bool {
    code.is_recoverable(missing, missing).unwrap()
}

/// Every pattern of `size` losses if there are few. Otherwise a sample, each drawn from as few
/// groups as can hold it or from one more, since those are the patterns that fail first.
fn patterns(code: &Code, size: usize, random: &mut Random) -> Vec<Vec<usize>> {
    const EXHAUSTIVE: usize = 2000;
    const SAMPLES: usize = 60;
    let choices = (0..size).fold(1.0, |c, i| c * (code.shards() - i) as f64 / (i + 1) as f64);
    if choices <= EXHAUSTIVE as f64 {
        return subsets(code.shards(), size).collect();
    }
    let groups: Vec<&[usize]> = code.groups().collect();
    let sample = |_| {
        let (mut pool, least) = (Vec::<usize>::new(), size + random.below(2));
        for group in random.distinct(groups.len(), groups.len()) {
            if pool.len() < least {
                pool.extend(groups[group]);
            }
        }
        let places = random.distinct(pool.len(), size);
        places.into_iter().map(|place| pool[place]).collect()
    };
    (0..SAMPLES).map(sample).collect()
}

fn assert_survives(code: &Code, losses: usize, random: &mut Random) {
    for missing in patterns(code, losses, random) {
        assert!(decodes(code, &missing), "{code:?} loses {missing:?}");
    }
}

/// Whether the layout allows it: the losses, less `local` for each group, are at most `global`.
fn is_allowed(code: &Code, shape: Lrc, missing: &[usize]) -> bool {
    let lost = |group: &[usize]| missing.iter().filter(|s| group.contains(s)).count();
    let beyond = |group| lost(group).saturating_sub(shape.local);
    code.groups().map(beyond).sum::<usize>() <= shape.global
}

/// A grid of small shapes, impossible ones too, and a sample of long ones.
fn shapes() -> Vec<Lrc> {
    let mut random = Random::new(1);
    let mut shapes: Vec<Lrc> = (0..150).map(|_| random.lrc(256)).collect();
    for (k, groups) in (0..=16).flat_map(|k| (0..=5).map(move |groups| (k, groups))) {
        for global in 0..=6 {
            shapes.extend((0..=3).map(|local| lrc(k, groups, global, local)));
        }
    }
    let grid = shapes.iter().skip(150).filter(|shape| shape.k % 3 == 1);
    let additive: Vec<Lrc> = grid.map(|shape| shape.additive()).collect();
    shapes.extend(additive);
    // The first two fill the field with cosets, and the others need more than it has.
    let full = [(220, 32, 4), (251, 2, 3), (221, 31, 4), (150, 9, 3)];
    shapes.extend(full.map(|(k, groups, global)| lrc(k, groups, global, 1).additive()));
    shapes.extend([250, 251].map(|k| lrc(k, 2, 4, 1)));
    shapes
}

#[test]
fn each_shape_is_the_references_code_or_is_refused_at_once() {
    for shape in shapes() {
        if !shape.is_valid() {
            assert_refused(Code::new(&shape.spec()), ErrorKind::Spec, "");
            continue;
        }
        let (code, reference) = (code(&shape.spec()), shape.code());
        assert!(code.generator().eq(reference.generator), "{code:?}");
        assert!(code.groups().eq(&reference.groups), "{code:?}");
    }
}

#[test]
fn each_shape_survives_global_plus_local_losses() {
    let mut random = Random::new(2);
    for shape in shapes().into_iter().filter(Lrc::is_valid) {
        let losses = shape.global + shape.local;
        assert_survives(&code(&shape.spec()), losses, &mut random);
    }
}

#[test]
fn equal_groups_of_a_fibres_size_meet_the_singleton_like_bound() {
    let mut random = Random::new(3);
    let sizes = [2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 17];
    for (size, groups) in sizes.into_iter().flat_map(|s| (1..=5).map(move |g| (s, g))) {
        // GF(256) has only three fibres of ten points.
        if size == 10 && groups > 3 || size * groups > 52 {
            continue;
        }
        let (n, r) = (size * groups, size - 1);
        for k in 1..=groups * r {
            let code = code(&lrc(k, groups, groups * r - k, 1).spec());
            assert_survives(&code, n - k - k.div_ceil(r) + 1, &mut random);
        }
    }
}

#[test]
fn the_distances_of_two_shapes_are_exact() {
    for (shape, distance) in [(lrc(8, 3, 4, 1), 7), (lrc(7, 4, 5, 1), 8)] {
        let (code, reference) = (code(&shape.spec()), shape.code());
        let survives = |size| subsets(code.shards(), size).all(|lost| decodes(&code, &lost));
        assert!(survives(distance - 1) && !survives(distance), "{code:?}");
        assert_eq!(reference.distance(), distance);
    }
}

/// A group with one loss repairs itself, so four losses in at most two groups decide it.
#[test]
fn two_global_parities_decode_all_that_the_layout_allows() {
    let mut random = Random::new(4);
    let shapes = (1..=17).flat_map(|groups| (1..=253).map(move |k| lrc(k, groups, 2, 1)));
    for shape in shapes.filter(|s| s.is_valid() && s.n() <= 16 * s.groups) {
        let code = code(&shape.spec());
        let groups: Vec<&[usize]> = code.groups().collect();
        let mut all = patterns(&code, 4, &mut random);
        for _ in 0..if shape.groups > 1 { 40 } else { 0 } {
            let pair = random.distinct(shape.groups, 2).into_iter();
            let two_of = |group: usize| {
                let places = random.distinct(groups[group].len(), 2);
                [groups[group][places[0]], groups[group][places[1]]]
            };
            all.push(pair.flat_map(two_of).collect());
        }
        for missing in all {
            let allowed = is_allowed(&code, shape, &missing);
            assert_eq!(decodes(&code, &missing), allowed, "{code:?} {missing:?}");
        }
    }
}

#[test]
fn two_local_parities_at_twelve_two_two_decode_all_that_the_layout_allows() {
    let shape = lrc(12, 2, 2, 2);
    let code = code(&shape.spec());
    for missing in subsets(code.shards(), 6) {
        let allowed = is_allowed(&code, shape, &missing);
        assert_eq!(decodes(&code, &missing), allowed, "{missing:?}");
    }
}

#[test]
fn reed_solomon_is_the_cauchy_matrix() {
    // The inverses of 1 to 5 modulo 0x11D.
    let inverses = [1, 2, 3, 4, 5].map(|a| Field::new(256).inv(a));
    assert_eq!(inverses, [0x01, 0x8E, 0xF4, 0x47, 0xA7]);
    let small = (1..=24).flat_map(|k| (1..=8).map(move |m| (k, m)));
    for (k, m) in small.chain([(255, 1), (1, 255), (128, 128)]) {
        let reference = rs(k, m);
        assert!(code(&reference.spec).generator().eq(reference.generator));
    }
}
