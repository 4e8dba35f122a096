//! `points=additive` against the default points.

use curvelrc::Code;
use curvelrc::analysis::{distance, durability, xor_repair};

/// Shapes of each rule for the points. One subgroup for all groups would cost those of the last
/// row 5 points or more.
#[rustfmt::skip]
const SHAPES: [[usize; 4]; 11] = [
    [12, 2, 2, 1], [8, 3, 4, 1], [2, 3, 2, 3],
    [7, 2, 3, 1], [48, 4, 3, 1], [44, 4, 4, 1], [96, 4, 5, 1], [46, 3, 2, 1],
    [10, 2, 4, 1], [11, 3, 4, 1], [16, 3, 8, 1],
];

#[test]
fn additive_points_decode_within_three_points_of_the_default() {
    for [k, groups, global, local] in SHAPES {
        let spec = format!("lrc:k={k},groups={groups},global={global},local={local}");
        let default = Code::new(&spec).unwrap();
        let additive = Code::new(&format!("{spec},points=additive")).unwrap();
        assert!(xor_repair(&additive), "{spec}");
        assert!(distance(&additive).lower > global + local, "{spec}");
        for (ours, theirs) in durability(&additive).iter().zip(durability(&default)) {
            assert!(ours.share > theirs.share - 0.03, "{spec}: {ours:?}");
        }
    }
}
