//! Holds the files that exist to the checks that they leave, and says why they may have failed.
//!
//! A code has n − k checks, and each missing shard uses one up. Those that are left catch a wrong
//! matrix and a wrong order as well as a corrupt file. The three need different remedies, and the
//! remedy for a corrupt file would harm the other two, so they are told apart before any is advised.

use curvelrc::{Code, ErrorKind};

use crate::fs::raw_files::RawFiles;
use crate::model::failure::Result;
use crate::model::mend;
use crate::model::raw::chunk::Chunk;
use crate::model::raw::matrices;

/// Up to this many shards, it is quick to try each swap of two.
const FEW_TO_SWAP: usize = 64;
/// Up to this many shards, it is quick to build other codes, and to ask after each shard.
const FEW_SHARDS: usize = 256;
/// In how many more chunks an explanation must hold, beside the one that failed.
const SAMPLES: u64 = 16;

/// Whether the rows that are not missing pass every check among them. The missing ones are filled
/// in, if they can be.
pub fn holds(code: &Code, rows: &mut [&mut [u8]], missing: &[usize]) -> Result<bool> {
    match mend::fill(code, rows, missing) {
        Ok(()) => Ok(code.verify(rows)?),
        Err(error) if error.kind() == ErrorKind::Unrecoverable => {
            Ok(locate(code, rows, missing)?.is_some_and(|corrupt| corrupt.is_empty()))
        }
        Err(error) => Err(error.into()),
    }
}

/// The corrupt rows, if the checks can tell which they are. `missing` ascends.
pub fn locate(code: &Code, rows: &[&mut [u8]], missing: &[usize]) -> Result<Option<Vec<usize>>> {
    let given: Vec<_> = (0..rows.len())
        .map(|shard| {
            missing
                .binary_search(&shard)
                .is_err()
                .then_some(&rows[shard])
        })
        .collect();
    match code.locate(&given) {
        Err(error) if error.kind() == ErrorKind::Corrupt => Ok(None),
        located => Ok(Some(located?)),
    }
}

/// For files from which the missing ones can be recovered.
pub fn checks_left(code: &Code, files: &RawFiles) -> usize {
    code.parity_shards().saturating_sub(files.missing.len())
}

/// The files that no check covers, so that any bytes in them pass. With local groups, that can be
/// some of them. In a long code, where asking takes time, they are found only if it is all.
pub fn uncovered(code: &Code, files: &RawFiles) -> Result<Vec<usize>> {
    if checks_left(code, files) == 0 {
        return Ok(files.present.clone());
    }
    let mut uncovered = Vec::new();
    for &shard in files.present.iter().filter(|_| code.shards() <= FEW_SHARDS) {
        if !code.is_recoverable(&[shard], &[&files.missing[..], &[shard]].concat())? {
            uncovered.push(shard);
        }
    }
    Ok(uncovered)
}

/// A slip on the command line that would explain why the chunk at this offset fails.
pub fn find_slip(code: &Code, files: &RawFiles, offset: u64) -> Result<Option<String>> {
    if !files.chunk_at(offset)?.unreadable.is_empty() {
        return Ok(None);
    }
    let mut slips = slips(code, files)?;
    let samples = (0..SAMPLES).map(|sample| files.len / SAMPLES * sample);
    for offset in [offset].into_iter().chain(samples) {
        if slips.is_empty() {
            break;
        }
        let mut chunk = files.chunk_at(offset)?;
        if chunk.unreadable.is_empty() {
            let mut standing = Vec::new();
            for slip in slips {
                if slip.explains(code, &mut chunk, &files.missing)? {
                    standing.push(slip);
                }
            }
            slips = standing;
        }
    }
    Ok(slips.first().map(|slip| match slip {
        Slip::Code(other) => format!(
            "the matrix is likely wrong, since they fit {}",
            other.spec()
        ),
        &Slip::Swap(one, other) => format!(
            "the order is likely wrong, since they fit with {} and {} swapped",
            files.paths[one].display(),
            files.paths[other].display()
        ),
    }))
}

enum Slip {
    Code(Box<Code>),
    Swap(usize, usize),
}

fn slips(code: &Code, files: &RawFiles) -> Result<Vec<Slip>> {
    let (data, shards) = (code.data_shards(), code.shards());
    let mut slips = Vec::new();
    if shards <= FEW_SHARDS {
        for groups in [0].into_iter().chain(matrices::group_counts(data, shards)) {
            for other in matrices::codes(data, shards, groups)? {
                // A code that leaves a file unchecked would fit however corrupt that file is.
                if uncovered(&other, files)?.is_empty() {
                    slips.push(Slip::Code(other.into()));
                }
            }
        }
    }
    if shards <= FEW_TO_SWAP {
        // For the same reason a file moves to a missing one's place only if all places are alike.
        let may_move = |shard: &usize| code.groups().len() == 1 || !files.missing.contains(shard);
        for one in (0..shards).filter(may_move) {
            slips.extend(
                (one + 1..shards)
                    .filter(may_move)
                    .map(|other| Slip::Swap(one, other)),
            );
        }
    }
    Ok(slips)
}

impl Slip {
    fn explains(&self, code: &Code, chunk: &mut Chunk, missing: &[usize]) -> Result<bool> {
        let mut rows = chunk.rows();
        match *self {
            Self::Code(ref other) => holds(other, &mut rows, missing),
            Self::Swap(one, other) => {
                let mut order: Vec<_> = (0..rows.len()).collect();
                order.swap(one, other);
                rows.swap(one, other);
                let mut missing: Vec<_> = missing.iter().map(|&shard| order[shard]).collect();
                missing.sort_unstable();
                holds(code, &mut rows, &missing)
            }
        }
    }
}
