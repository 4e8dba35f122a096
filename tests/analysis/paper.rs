//! The paper's examples. Where a printed value is wrong, `docs/construction.md` says why.

use curvelrc::Code;
use curvelrc::analysis::{Curve, Hierarchy, defect, distance, xor_repair};

const LINE: &str = "curve:q=13,A=y,B=x^3,betas=1/8/12";
const ELLIPTIC: &str = "curve:q=13,A=y^2,B=x^3+2";
const HERMITIAN: &str = "curve:q=16,A=y^5,B=x^4+x";
const KONDO: &str = "curve:q=64,A=y^2+y,B=x^9";
const QUOTIENT: &str = "curve:q=64,A=y^3,B=x^8+x";

fn code(curve: &str, keys: &str) -> Code {
    Code::new(&format!("{curve},{keys}")).unwrap()
}

fn exact_weights(code: &Code) -> Vec<usize> {
    Hierarchy::of(code)
        .weights
        .iter()
        .map(|weight| weight.exact().unwrap())
        .collect()
}

/// n, k, r, d, and whether the fibres sum to zero.
fn parameters(code: &Code) -> (usize, usize, usize, Option<usize>, bool) {
    (
        code.shards(),
        code.data_shards(),
        code.locality(),
        distance(code).exact(),
        xor_repair(code),
    )
}

#[test]
fn the_tamo_barg_codes_over_gf13() {
    for (ell, weights) in [
        ("0/0", &[8, 9][..]),
        ("1/1", &[5, 6, 8, 9]),
        ("2/2", &[2, 3, 5, 6, 8, 9]),
    ] {
        let code = code(LINE, &format!("ell={ell}"));
        assert_eq!(
            parameters(&code),
            (9, weights.len(), 2, Some(weights[0]), false)
        );
        assert_eq!(exact_weights(&code), weights);
        assert_eq!(defect(&code).exact(), Some(0));
        assert_eq!(Curve::of(&code).unwrap().genus(), Some(0));
    }
    let code = code(LINE, "ell=0/0");
    let xs: Vec<u16> = Curve::of(&code).unwrap().points().map(|[x, _]| x).collect();
    let fibre = |group: &[usize]| {
        let mut fibre: Vec<u16> = group.iter().map(|&shard| xs[shard]).collect();
        fibre.sort_unstable();
        fibre
    };
    assert_eq!(
        code.groups().map(fibre).collect::<Vec<_>>(),
        [[1, 3, 9], [2, 5, 6], [4, 10, 12]]
    );
}

#[test]
fn the_worked_example_of_the_docs() {
    let word = code(LINE, "ell=1/1").encode_symbols(&[7, 2, 0, 7]).unwrap();
    assert_eq!(word[4..], [0, 5, 7, 6, 10]);
}

#[test]
fn the_elliptic_codes_are_optimal() {
    for (m, k) in [(3, 3), (6, 5), (9, 7), (12, 9), (15, 11)] {
        let code = code(ELLIPTIC, &format!("m={m}"));
        assert_eq!(parameters(&code), (18, k, 2, Some(18 - m), false));
        assert_eq!(defect(&code).exact(), Some(0));
    }
}

#[test]
fn the_examples_over_gf13_encode_and_repair() {
    for code in [code(LINE, "ell=1/1"), code(ELLIPTIC, "m=9")] {
        let data: Vec<u16> = (0..code.data_shards() as u16)
            .map(|i| (5 * i + 3) % 13)
            .collect();
        let word = code.encode_symbols(&data).unwrap();
        let repair = |lost: &[usize]| {
            let plan = code.plan(lost, lost).unwrap();
            let reads: Vec<u16> = plan.reads().iter().map(|&shard| word[shard]).collect();
            assert!(
                plan.run_symbols(&reads)
                    .unwrap()
                    .into_iter()
                    .eq(lost.iter().map(|&shard| word[shard]))
            );
            reads.len()
        };
        (0..code.shards()).for_each(|shard| assert_eq!(repair(&[shard]), 2));
        repair(&(0..distance(&code).lower - 1).collect::<Vec<_>>());
    }
}

#[test]
fn table_one_as_corrected() {
    let code = code(ELLIPTIC, "ell=2/2");
    assert_eq!(parameters(&code), (18, 6, 2, Some(10), false));
    assert_eq!(exact_weights(&code), [10, 12, 14, 15, 17, 18]);
    let (hierarchy, curve) = (Hierarchy::of(&code), Curve::of(&code).unwrap());
    assert_eq!(
        (hierarchy.optimal_rank.exact(), hierarchy.mds_rank.exact()),
        (Some(2), Some(5))
    );
    assert_eq!(defect(&code).exact(), Some(1));
    assert_eq!(
        (curve.genus(), curve.semigroup(), curve.pole_order()),
        (Some(1), Some([2, 3]), Some(8))
    );
    assert_eq!(
        (curve.is_complete(), curve.codimension()),
        (Some(true), Some(2))
    );
    assert_eq!(
        [1, 2, 3].map(|t| curve.gonality(t).unwrap().exact().unwrap()),
        [0, 2, 3]
    );
}

#[test]
fn the_hermitian_code_has_a_word_of_weight_six() {
    let code = code(HERMITIAN, "ell=13/13/13");
    assert_eq!(parameters(&code), (64, 42, 3, Some(6), true));
    let curve = Curve::of(&code).unwrap();
    assert_eq!(
        (curve.goppa_bound(), curve.footprint_bound()),
        (Some(2), Some(6))
    );
    assert_eq!(
        (curve.is_complete(), curve.newton_girard()),
        (Some(false), true)
    );
}

#[test]
fn the_abundant_hermitian_code() {
    let code = code(HERMITIAN, "ell=16/15/14");
    assert_eq!(parameters(&code), (64, 47, 3, Some(3), true));
    let curve = Curve::of(&code).unwrap();
    assert_eq!(
        (
            curve.space_dimension(),
            curve.pole_order(),
            curve.abundance()
        ),
        (48, Some(66), Some(1))
    );
    assert_eq!(
        (curve.gonality(2).unwrap().exact(), curve.goppa_bound()),
        (Some(4), Some(2))
    );
}

#[test]
fn the_kondo_katagiri_ogihara_code() {
    let code = code(KONDO, "m=50");
    assert_eq!(parameters(&code), (126, 43, 8, Some(76), false));
    let curve = Curve::of(&code).unwrap();
    assert_eq!((curve.genus(), curve.semigroup()), (Some(4), Some([2, 9])));
    assert_eq!(
        [2, 3, 4, 5, 6].map(|t| curve.gonality(t).unwrap().exact().unwrap()),
        [2, 4, 6, 8, 9]
    );
    let printed = [(76, 79), (78, 80), (80, 81), (82, 83), (84, 84)];
    for (weight, (lower, upper)) in Hierarchy::of(&code).weights.into_iter().zip(printed) {
        assert!(lower <= weight.lower && weight.upper <= upper, "{weight}");
    }
    // The first point of some of the listed fibres, as powers of the generator.
    let power =
        |exponent| (0..exponent).fold(1, |v: u16, _| if v < 32 { 2 * v } else { (2 * v) ^ 0x5B });
    for listed in [
        [1, 18],
        [1, 54],
        [2, 36],
        [3, 31],
        [4, 9],
        [5, 47],
        [6, 55],
        [7, 21],
        [7, 42],
    ] {
        assert!(
            curve.points().any(|point| point == listed.map(power)),
            "{listed:?}"
        );
    }
}

#[test]
fn the_hermitian_quotient_code() {
    let code = code(QUOTIENT, "m=50");
    assert_eq!(parameters(&code), (176, 40, 7, Some(126), true));
    assert_eq!(defect(&code).exact(), Some(6));
    assert_eq!(Curve::of(&code).unwrap().genus(), Some(7));
}

#[test]
fn the_last_example_as_corrected() {
    let larger = code(QUOTIENT, "by=x,m=50");
    assert_eq!(parameters(&larger), (168, 32, 2, Some(118), false));
    assert_eq!(defect(&larger).exact(), Some(4));
    assert_eq!(
        parameters(&code(QUOTIENT, "by=x,m=48")),
        (168, 31, 2, Some(120), false)
    );
    // y^3 = x^8 + x, so the points are those where x^8 + x is not zero.
    assert!(Curve::of(&larger).unwrap().points().all(|[_, y]| y != 0));
}

#[test]
fn the_longest_hermitian_code() {
    let code = Code::new("curve:q=256,A=y^17,B=x^16+x,m=3730").unwrap();
    assert_eq!(parameters(&code), (4096, 3393, 15, Some(366), true));
}

#[test]
fn two_disjoint_recovery_sets() {
    let code = code(HERMITIAN, "ell=3/3/3,availability=2");
    assert_eq!((code.shards(), code.data_shards()), (60, 12));
    for shard in 0..60 {
        let sets: Vec<&[usize]> = code
            .recovery_sets(shard)
            .unwrap()
            .map(|set| set.helpers)
            .collect();
        assert_eq!((sets[0].len(), sets[1].len()), (3, 4));
        assert!(sets[0].iter().all(|helper| !sets[1].contains(helper)));
    }
}
