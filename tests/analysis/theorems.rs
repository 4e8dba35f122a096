//! The paper's general statements, on every complete space of some curves.

use curvelrc::Code;
use curvelrc::analysis::{Curve, Hierarchy, defect, distance, xor_repair};

/// Each named family, with the pole orders a of φ2 and b of φ1, which is the size of a fibre.
const CURVES: [(&str, usize, usize); 9] = [
    ("tamo-barg:q=16,r=3", 1, 4),
    ("tamo-barg:q=16,r=4", 1, 5),
    ("elliptic:q=13,a6=2", 2, 3),
    ("hermitian:q=9", 4, 3),
    ("hermitian:q=16", 5, 4),
    ("hermitian-quotient:q=64,degree=3", 3, 8),
    ("norm-trace:q=8", 7, 4),
    ("artin-schreier:q=64,A=y^3,subfield=4", 3, 4),
    ("kondo-katagiri-ogihara:q=64", 2, 9),
];

/// Calls `check` with each code C(P, V_m) for m < n, and its a, b, and m(V).
fn each_complete_code(check: impl Fn(&Code, &Curve<'_>, [usize; 3])) {
    for (family, a, b) in CURVES {
        let make = |m| Code::new(&format!("{family},m={m}")).unwrap();
        for m in 0..make(0).shards() {
            let code = make(m);
            let curve = Curve::of(&code).unwrap();
            check(&code, &curve, [a, b, curve.pole_order().unwrap() as usize]);
        }
    }
}

#[test]
fn barg_tamo_vladut_codes_are_the_spaces_of_equal_degrees() {
    for (family, a, b) in CURVES {
        let r = b - 1;
        for ell in 0.. {
            let code = Code::new(&format!(
                "{family},ell={}",
                vec![ell.to_string(); r].join("/")
            ))
            .unwrap();
            let Some(designed) = code
                .shards()
                .checked_sub(ell * b + (r - 1) * a)
                .filter(|&d| d > 0)
            else {
                assert!(ell > 1, "{family}");
                break;
            };
            assert_eq!(
                (code.data_shards(), code.locality()),
                (r * (ell + 1), r),
                "{family}"
            );
            assert!(distance(&code).lower >= designed, "{}", code.spec());
        }
    }
}

#[test]
fn a_complete_space_has_its_distance_between_the_two_bounds() {
    each_complete_code(|code, curve, [_, b, m]| {
        let (n, distance) = (code.shards(), distance(code));
        assert_eq!(
            (curve.is_complete(), curve.abundance()),
            (Some(true), Some(0))
        );
        assert_eq!(
            (curve.space_dimension(), curve.goppa_bound()),
            (code.data_shards() as u64, Some(n - m))
        );
        assert!(
            n - m <= distance.lower && distance.upper <= n - m / b * b,
            "{}",
            code.spec()
        );
    });
}

#[test]
fn a_complete_space_lacks_only_the_last_power_of_the_riemann_roch_space() {
    each_complete_code(|code, curve, [a, b, m]| {
        let lacking = m.checked_sub(a * (b - 1)).map_or(0, |room| 1 + room / b);
        assert_eq!(curve.codimension(), Some(lacking as u64), "{}", code.spec());
        let genus = curve.genus().unwrap() as usize;
        assert_eq!(genus, (a - 1) * (b - 1) / 2);
        let bound = genus + 1 + lacking - (m + 1).saturating_sub(genus + lacking).div_ceil(b - 1);
        assert!(defect(code).upper <= bound, "{}", code.spec());
    });
}

#[test]
fn the_optimal_rank_is_at_most_the_mds_rank() {
    each_complete_code(|code, _, _| {
        let (
            Hierarchy {
                optimal_rank,
                mds_rank,
                weights,
                ..
            },
            r,
        ) = (Hierarchy::of(code), code.locality());
        let (n, k) = (code.shards(), code.data_shards());
        assert!(
            optimal_rank.upper <= mds_rank.upper && mds_rank.lower + r > k,
            "{}",
            code.spec()
        );
        assert!(
            k <= r || weights[k - r - 1].upper < n - r,
            "{}",
            code.spec()
        );
    });
}

#[test]
fn newton_girard_is_sufficient_and_not_necessary() {
    let answers = |spec: &str| {
        let code = Code::new(spec).unwrap();
        (Curve::of(&code).unwrap().newton_girard(), xor_repair(&code))
    };
    for holds in [
        "hermitian:q=9,m=9",
        "norm-trace:q=8,m=20",
        "elliptic:q=13,a6=2,ell=-/2",
        "tamo-barg:q=16,r=4,ell=-/1/1/1",
    ] {
        assert_eq!(answers(holds), (true, true), "{holds}");
    }
    assert_eq!(answers("elliptic:q=13,a6=2,ell=2/2"), (false, false));
    assert_eq!(answers("elliptic:q=13,a6=2,ell=2/2,xor=1"), (false, true));
    // The roots' sum is not zero here, but the space has no x.
    assert_eq!(answers("curve:q=16,A=y,B=x^4+x^3,ell=0"), (false, true));
}

#[test]
fn a_singular_curve_gets_no_semigroup() {
    let genus = |spec: &str| Curve::of(&Code::new(spec).unwrap()).unwrap().genus();
    // A cusp, a node, two nodes that lie only over GF(169), and degrees with a common factor.
    for unknown in [
        "y^2,B=x^3,m=3",
        "y^2,B=x^3+x^2,by=x,m=3",
        "y^2,B=x(x^2-2)^2,by=x,m=3",
        "y^2,B=x^4+3,ell=1",
    ] {
        assert_eq!(genus(&format!("curve:q=13,A={unknown}")), None, "{unknown}");
    }
    assert_eq!(
        genus("curve:q=13,A=y^2,B=x(x^2-2)(x^2-5),by=x,m=3"),
        Some(2)
    );
    assert_eq!(genus("curve:q=16,A=y^2,B=x^3+1,m=3"), None);
    assert_eq!(genus("curve:q=16,A=y^3+y,B=x^2+x,m=3"), Some(1));

    let cusp = Code::new("curve:q=13,A=y^2,B=x^3,m=14").unwrap();
    let curve = Curve::of(&cusp).unwrap();
    assert_eq!(
        (curve.gonality(2), curve.abundance(), curve.goppa_bound()),
        (None, None, None)
    );
}
