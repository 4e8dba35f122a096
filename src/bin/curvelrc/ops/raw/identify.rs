//! `raw identify`.
//!
//! Each block of the files is held to each named matrix. Zeros fit them all and constant data fits
//! several, so a block tells only against those that it does not fit. A block that fits none is
//! either corrupt or of another code, and the count of such blocks decides which.

use std::ops::ControlFlow;
use std::path::PathBuf;

use curvelrc::Code;

use super::checks::{checks_left, uncovered};
use crate::fs::events::warn;
use crate::fs::raw_files::{Pass, RawFiles};
use crate::model::failure::{Failure, Result};
use crate::model::raw::chunk::{Chunk, is_blank};
use crate::model::raw::matrices;
use crate::model::raw::parity::holds;
use crate::model::words::count;

const BLOCK: usize = 4096;
/// So many blocks that fit one matrix alone settle it, and the rest of the files is not read.
const ENOUGH_FOR: u64 = 256;
/// So many more blocks that fit none, 16 MiB of each file, settle that too.
const ENOUGH_AGAINST: u64 = 4096;

pub struct Report {
    /// The specs that the files fit.
    pub fitting: Vec<String>,
    /// The one that they are of, or why that cannot be told.
    pub spec: Result<String>,
}

pub fn run(paths: &[PathBuf], data: usize) -> Result<Report> {
    let shards = paths.len();
    if !(1..shards).contains(&data) {
        return Err(Failure::error(format!(
            "--data {data} does not fit {}: give the data shards, and then at least one of parity",
            count(shards, "file")
        )));
    }
    let mut codes = matrices::codes(data, shards, 0)?;
    let files = RawFiles::for_code(paths, &codes[0])?;
    if checks_left(&codes[0], &files) == 0 {
        return Err(Failure::error(format!(
            "cannot tell: {} of the {shards} files exist, and it takes at least {}",
            files.present.len(),
            data + 1
        )));
    }
    let mut evidence = Evidence::gather(&codes, &files)?;
    for groups in matrices::group_counts(data, shards) {
        if !evidence.fitting().is_empty() {
            break;
        }
        codes = matrices::codes(data, shards, groups)?;
        // A code that leaves a file unchecked would fit whatever that file holds.
        codes.retain(|code| uncovered(code, &files).is_ok_and(|shards| shards.is_empty()));
        evidence = Evidence::gather(&codes, &files)?;
    }

    let fitting: Vec<_> = evidence
        .fitting()
        .into_iter()
        .map(|at| codes[at].spec().to_owned())
        .collect();
    let spec = match &fitting[..] {
        [] => Err(Failure::unrecoverable(format!(
            "no named matrix fits these files with {}",
            count(data, "data shard")
        ))
        .with_details([
            "check --data and the order, and that the files hold no headers or checksums".into(),
            "a file that is corrupt throughout has this effect too: try with one moved aside"
                .into(),
        ])),
        [spec] if evidence.has_data => {
            if evidence.unfit > 0 {
                warn("some of the bytes do not fit: `curvelrc raw verify` tells which");
            }
            Ok(spec.clone())
        }
        _ => Err(Failure::error(match files.missing.is_empty() {
            true => "the data is too plain to tell the matrices apart: try files with varied data",
            false => {
                "the data is too plain to tell the matrices apart, or too many files are missing"
            }
        })
        .with_details(fitting.iter().map(|spec| format!("it fits {spec}")))),
    };
    Ok(Report { fitting, spec })
}

/// What the blocks so far have shown.
struct Evidence {
    /// For each code, whether it fits every block that any code fits.
    is_standing: Vec<bool>,
    /// Whether any block was not all zeros.
    has_data: bool,
    /// The blocks that one code fits alone, and those that none fits.
    telling: u64,
    unfit: u64,
}

impl Evidence {
    fn gather(codes: &[Code], files: &RawFiles) -> Result<Self> {
        let mut evidence = Self {
            is_standing: vec![true; codes.len()],
            has_data: false,
            telling: 0,
            unfit: 0,
        };
        let pass = Pass {
            verb: "identifying",
            reads: &files.present,
            from: 0,
        };
        files.scan(
            pass,
            |chunk| try_blocks(codes, files, chunk),
            |_, blocks| {
                blocks.iter().for_each(|fits| evidence.add(fits));
                let Self { telling, unfit, .. } = evidence;
                match telling >= unfit + ENOUGH_FOR || unfit >= telling + ENOUGH_AGAINST {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            },
        )?;
        Ok(evidence)
    }

    fn add(&mut self, fits: &[bool]) {
        self.has_data = true;
        match fits.iter().filter(|&&fits| fits).count() {
            0 => self.unfit += 1,
            fitting => {
                self.telling += u64::from(fitting == 1);
                for (is_standing, fits) in self.is_standing.iter_mut().zip(fits) {
                    *is_standing &= fits;
                }
            }
        }
    }

    /// The positions of the codes that the files may be of.
    fn fitting(&self) -> Vec<usize> {
        let is_fitting = |&at: &usize| self.is_standing[at] && self.unfit <= self.telling;
        (0..self.is_standing.len()).filter(is_fitting).collect()
    }
}

/// For each block that is not all zeros and can be read, whether it fits each code.
fn try_blocks(codes: &[Code], files: &RawFiles, chunk: &mut Chunk) -> Result<Vec<Vec<bool>>> {
    let (whole, mut blocks) = (chunk.whole(), Vec::new());
    for start in whole.clone().step_by(BLOCK) {
        if chunk.unreadable.iter().any(|bad| bad.part.contains(&start)) {
            continue;
        }
        let mut rows = chunk.parts(&(start..whole.end.min(start + BLOCK)));
        let has_data = |&shard: &usize| !is_blank(rows[shard]);
        if files.present.iter().any(has_data) {
            let fits = codes
                .iter()
                .map(|code| holds(code, &mut rows, &files.missing));
            blocks.push(fits.collect::<Result<_>>()?);
        }
    }
    Ok(blocks)
}
