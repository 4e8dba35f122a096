//! Holds the files that exist to the checks that they leave, and says why they may have failed.
//!
//! A code has n − k checks, and each missing shard uses one up. Those that are left catch a wrong
//! code and a wrong order as well as a corrupt file. The three need different remedies, and the
//! remedy for a corrupt file would harm the other two, so they are told apart before any is advised.

use curvelrc::Code;

use crate::fs::raw_files::RawFiles;
use crate::model::failure::Result;
use crate::model::raw::chunk::{Chunk, is_blank};
use crate::model::raw::matrices;
use crate::model::raw::parity::holds;

/// Up to this many shards, it is quick to try each swap of two.
const FEW_TO_SWAP: usize = 64;
/// Up to this many shards, every count of data shards is tried. Beyond, those within two are.
const FEW_FOR_EVERY_K: usize = 32;
/// Up to this many shards, it is quick to build other codes, and to ask after each shard.
const FEW_SHARDS: usize = 256;
/// In how many more chunks an explanation must hold, beside the one that failed.
const SAMPLES: u64 = 16;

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
    let slips = standing(slips(code, files)?, code, files, offset)?;
    Ok(slips.first().map(|slip| match slip {
        Slip::Code(other) if other.data_shards() != code.data_shards() => {
            format!(
                "the count of data shards is likely wrong, since they fit {}",
                other.spec()
            )
        }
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

/// The files of a Cauchy code with k data shards also fit the one with k + 1, if the next shard is
/// taken to be all zeros. For shards that came out as zeros, this finds a code with another k that
/// the files fit too, and that gives one of those shards other bytes in the chunk at this offset.
pub fn find_other_k(
    code: &Code,
    files: &RawFiles,
    zeros: &[usize],
    offset: u64,
) -> Result<Option<Box<Code>>> {
    for slip in standing(codes_of_other_k(code, files)?, code, files, offset)? {
        let mut chunk = files.chunk_at(offset)?;
        if let Slip::Code(other) = slip
            && holds(&other, &mut chunk.rows(), &files.missing)?
            && zeros.iter().any(|&shard| !is_blank(chunk.row(shard)))
        {
            return Ok(Some(other));
        }
    }
    Ok(None)
}

/// The slips that explain the chunk at this offset, and samples from all over the files.
fn standing(mut slips: Vec<Slip>, code: &Code, files: &RawFiles, offset: u64) -> Result<Vec<Slip>> {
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
    Ok(slips)
}

/// The named codes of these counts of data shards and of local parities. One that leaves a file
/// unchecked is left out, since it would fit however corrupt that file is.
fn named_codes(
    files: &RawFiles,
    shapes: impl Iterator<Item = (usize, usize)>,
) -> Result<Vec<Slip>> {
    let (shards, mut slips) = (files.paths.len(), Vec::new());
    for (data, groups) in shapes.filter(|_| shards <= FEW_SHARDS) {
        for other in matrices::codes(data, shards, groups)? {
            if uncovered(&other, files)?.is_empty() {
                slips.push(Slip::Code(other.into()));
            }
        }
    }
    Ok(slips)
}

fn codes_of_other_k(code: &Code, files: &RawFiles) -> Result<Vec<Slip>> {
    let (own, shards) = (code.data_shards(), code.shards());
    let is_near =
        |data: &usize| *data != own && (shards <= FEW_FOR_EVERY_K || data.abs_diff(own) <= 2);
    named_codes(
        files,
        (1..files.present.len())
            .filter(is_near)
            .map(|data| (data, 0)),
    )
}

enum Slip {
    Code(Box<Code>),
    Swap(usize, usize),
}

fn slips(code: &Code, files: &RawFiles) -> Result<Vec<Slip>> {
    let (data, shards) = (code.data_shards(), code.shards());
    let groups = [0].into_iter().chain(matrices::group_counts(data, shards));
    let mut slips = named_codes(files, groups.map(|groups| (data, groups)))?;
    slips.extend(codes_of_other_k(code, files)?);
    if shards <= FEW_TO_SWAP {
        // A file moves to a missing one's place only if all places are alike.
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
