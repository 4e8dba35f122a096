//! The codes that other libraries write, by the names that `rs:` gives their matrices.

use std::ops::RangeInclusive;

use curvelrc::{Code, ErrorKind};

use crate::model::failure::Result;

/// Of several that are equal for a shape, the first stands for all.
const NAMES: [&str; 6] = [
    "cauchy",
    "backblaze",
    "power",
    "jerasure",
    "zfec",
    "vand-inv",
];
/// Local parities are looked for among this many shards at most, since each count is six more codes.
const FEW_SHARDS: usize = 32;

/// The counts of local parities that a stripe of this shape may have been given, but for 0.
pub fn group_counts(data: usize, shards: usize) -> RangeInclusive<usize> {
    let most = data.min((shards - data).saturating_sub(1));
    1..=if shards <= FEW_SHARDS { most } else { 0 }
}

/// The different codes of this shape. There is at least one.
pub fn codes(data: usize, shards: usize, groups: usize) -> Result<Vec<Code>> {
    let mut shape = format!("rs:k={data},m={}", shards - data - groups);
    if groups > 0 {
        shape += &format!(",groups={groups}");
    }
    let mut codes: Vec<Code> = Vec::new();
    for name in NAMES {
        match Code::new(&format!("{shape},matrix={name}")) {
            // Only the first name serves every width.
            Err(error) if error.kind() == ErrorKind::Spec && !codes.is_empty() => {}
            Ok(code)
                if codes
                    .iter()
                    .any(|other| other.generator().eq(code.generator())) => {}
            code => codes.push(code?),
        }
    }
    Ok(codes)
}
