//! The figures by which codes are compared, for people and as JSON.

use curvelrc::Code;
use curvelrc::analysis::{self, Bounds, Curve};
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
    fn of(counts: impl Iterator<Item = usize>) -> Self {
        let counts: Vec<usize> = counts.collect();
        let mean = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
        Self {
            mean,
            worst: counts.into_iter().max().unwrap_or(0),
        }
    }

    fn to_json(self) -> Value {
        json!({"mean": self.mean, "worst": self.worst})
    }
}

/// A code, and what takes time to find out about it.
pub struct Facts {
    pub code: Code,
    pub distance: Bounds,
}

impl Facts {
    pub fn new(code: Code) -> Self {
        Self {
            distance: analysis::distance(&code),
            code,
        }
    }

    /// The bytes stored for each byte of data.
    pub fn overhead(&self) -> f64 {
        self.code.shards() as f64 / self.code.data_shards() as f64
    }

    /// The shards read to repair one.
    pub fn repair_reads(&self) -> Spread {
        let sets = |shard| self.code.recovery_sets(shard).into_iter().flatten();
        Spread::of(
            (0..self.code.shards())
                .filter_map(|shard| sets(shard).map(|set| set.helpers.len()).min()),
        )
    }

    /// The parities that a write to one data shard changes.
    pub fn write_parities(&self) -> Spread {
        Spread::of(
            (0..self.code.data_shards())
                .flat_map(|data| self.code.dependents(data))
                .map(Iterator::count),
        )
    }

    pub fn to_json(&self) -> Value {
        let code = &self.code;
        let mut object = json!({
            "spec": code.spec(),
            "q": code.field_size(),
            "n": code.shards(),
            "k": code.data_shards(),
            "granule": code.granule(),
            "locality": code.locality(),
            "groups": code.groups().collect::<Vec<_>>(),
            "xor_repair": analysis::xor_repair(code),
            "distance": bounds(self.distance),
            "defect": bounds(analysis::defect(code)),
            "overhead": self.overhead(),
            "repair_reads": self.repair_reads().to_json(),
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
