//! The figures by which codes are compared, for people and as JSON.

use std::ops::Range;

use curvelrc::Code;
use curvelrc::analysis::{self, Bounds, Candidate, Curve, Summary};
use serde_json::{Value, json};

/// The gonalities that are reported.
const GONALITIES: u32 = 6;

/// The mean and the greatest of some counts.
#[derive(Clone, Copy)]
pub struct Spread {
    pub mean: f64,
    pub worst: usize,
}

impl Spread {
    /// Nothing if there are no counts.
    pub fn of(counts: impl Iterator<Item = usize>) -> Option<Self> {
        let counts: Vec<usize> = counts.collect();
        let worst = *counts.iter().max()?;
        let mean = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
        Some(Self { mean, worst })
    }

    pub fn to_json(self) -> Value {
        json!({"mean": self.mean, "worst": self.worst})
    }
}

/// A code, and what took time to find out about it.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub code: &'a Code,
    pub summary: &'a Summary,
}

impl<'a> Facts<'a> {
    pub fn of(candidate: &'a Candidate) -> Self {
        Self {
            code: &candidate.code,
            summary: &candidate.summary,
        }
    }

    /// The bytes stored for each byte of data.
    pub fn overhead(&self) -> f64 {
        self.code.shards() as f64 / self.code.data_shards() as f64
    }

    /// The shards read to repair one of `shards`, over those that can be repaired.
    fn reads(&self, shards: Range<usize>) -> Option<Spread> {
        Spread::of(self.summary.repair_reads[shards].iter().flatten().copied())
    }

    pub fn data_reads(&self) -> Option<Spread> {
        self.reads(0..self.code.data_shards())
    }

    pub fn parity_reads(&self) -> Option<Spread> {
        self.reads(self.code.data_shards()..self.code.shards())
    }

    pub fn is_local_parity(&self, shard: usize) -> bool {
        self.summary.local_parities.binary_search(&shard).is_ok()
    }

    pub fn global_parities(&self) -> Vec<usize> {
        let parities = self.code.data_shards()..self.code.shards();
        parities
            .filter(|&shard| !self.is_local_parity(shard))
            .collect()
    }

    /// The data shards that no parity depends on.
    pub fn unprotected(&self) -> Vec<usize> {
        let data = 0..self.code.data_shards();
        data.filter(|&shard| self.summary.repair_reads[shard].is_none())
            .collect()
    }

    /// The parities that a write to one data shard changes.
    pub fn write_parities(&self) -> Spread {
        Spread::of(
            (0..self.code.data_shards())
                .flat_map(|data| self.code.dependents(data))
                .map(Iterator::count),
        )
        .expect("a code has a data shard")
    }

    pub fn to_json(self) -> Value {
        let Self { code, summary } = self;
        let mut object = json!({
            "spec": code.spec(),
            "q": code.field_size(),
            "n": code.shards(),
            "k": code.data_shards(),
            "granule": code.granule(),
            "locality": code.locality(),
            "groups": code.groups().collect::<Vec<_>>(),
            "xor_repair": analysis::xor_repair(code),
            "distance": bounds(summary.distance),
            "defect": bounds(summary.defect),
            "overhead": self.overhead(),
            "repair_reads": self.reads(0..code.shards()).map(Spread::to_json),
            "data_repair_reads": self.data_reads().map(Spread::to_json),
            "parity_repair_reads": self.parity_reads().map(Spread::to_json),
            "local_parities": summary.local_parities,
            "global_parities": self.global_parities(),
            "ungrouped": summary.ungrouped,
            "unprotected": self.unprotected(),
            "write_parities": self.write_parities().to_json(),
        });
        if let Some(curve) = Curve::of(code) {
            object["points"] = curve.points().map(|point| json!(point)).collect();
            object["curve"] = json!({
                "genus": curve.genus(),
                "semigroup": curve.semigroup(),
                "gonalities": gonalities(&curve).map(|all| all.into_iter().map(bounds).collect::<Value>()),
                "space_dimension": curve.space_dimension(),
                "pole_order": curve.pole_order(),
                "complete": curve.is_complete(),
                "codimension": curve.codimension(),
                "abundance": curve.abundance(),
                "goppa_bound": curve.goppa_bound(),
                "footprint_bound": curve.footprint_bound(),
                "newton_girard": curve.newton_girard(),
            });
        }
        object
    }
}

/// The first few gonalities, from γ_1 = 0.
pub fn gonalities(curve: &Curve<'_>) -> Option<Vec<Bounds>> {
    (1..=GONALITIES).map(|t| curve.gonality(t)).collect()
}

pub fn bounds(bounds: Bounds) -> Value {
    json!({"lower": bounds.lower, "upper": bounds.upper})
}
