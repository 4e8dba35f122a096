//! `verify`.

use super::spread::Spread;
use crate::fs::set::Set;
use crate::fs::sweep::{Sweep, Verdict};
use crate::model::failure::{Failure, Result, Status};
use crate::model::words::count;

/// What reading all of one set has shown.
pub struct Findings<'a> {
    pub set: &'a Set,
    pub sweep: Sweep<'a>,
    pub verdict: Verdict,
    pub spread: Spread,
    pub missing: Vec<usize>,
    /// The position of each damaged file in the set, and what is wrong with it.
    pub damaged: Vec<(usize, String)>,
}

impl<'a> Findings<'a> {
    pub fn of(set: &'a Set) -> Result<Self> {
        let sweep = Sweep::new(set);
        let verdict = sweep.scrub("verifying", |_| Ok(()), |_| Ok(()))?;
        let spread = match verdict.failure {
            None => Spread::of(set, |at| sweep.lacking_blocks(at) == 0)?,
            Some(_) => Spread::LOST,
        };
        let damaged = (0..set.files.len())
            .filter_map(|at| Some((at, sweep.damage(at)?)))
            .collect();
        let findings = Self {
            set,
            sweep,
            verdict,
            spread,
            missing: set.missing(),
            damaged,
        };
        match set.confirm(findings.outcome()) {
            Err(changed) if changed.status == Status::Error => Err(changed),
            _ => Ok(findings),
        }
    }

    pub fn is_sound(&self) -> bool {
        self.verdict.failure.is_none() && self.missing.is_empty() && self.damaged.is_empty()
    }

    pub fn outcome(&self) -> Result {
        if self.is_sound() {
            return Ok(());
        }
        self.verdict.failure.clone().map_or(Ok(()), Err)?;
        let command = if self.damaged.is_empty() {
            "repair"
        } else {
            "repair --scrub"
        };
        let missing = count(self.missing.len(), "shard");
        let damaged = self.damaged.len();
        Err(Failure::new(
            Status::Repairable,
            format!(
                "{missing} missing, {damaged} damaged; no data is lost: run `curvelrc {command}`"
            ),
        ))
    }
}
