//! A code, and what takes time to find out about it. The sets of a store mostly share one code and
//! one layout, so a run over many of them does that work once.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use curvelrc::Code;

use crate::model::failure::Result;
use crate::model::mutex::lock;
use crate::model::placement::{Layout, Tolerance};

const MAX_KEPT_SCHEMES: usize = 8;
const MAX_KEPT_LAYOUTS: usize = 64;

pub struct Scheme {
    pub code: Code,
    tolerances: Mutex<BTreeMap<Layout, Tolerance>>,
}

impl Scheme {
    pub fn of(spec: &str) -> curvelrc::Result<Arc<Self>> {
        static KEPT: Mutex<BTreeMap<String, Arc<Scheme>>> = Mutex::new(BTreeMap::new());
        let mut kept = lock(&KEPT);
        if let Some(scheme) = kept.get(spec) {
            return Ok(scheme.clone());
        }
        if kept.len() == MAX_KEPT_SCHEMES {
            kept.clear();
        }
        let scheme = Arc::new(Self {
            code: Code::new(spec)?,
            tolerances: Mutex::default(),
        });
        kept.insert(spec.into(), scheme.clone());
        Ok(scheme)
    }

    /// How many folders may fail when the shards lie like this.
    pub fn tolerance(&self, layout: Layout) -> Result<Tolerance> {
        let mut kept = lock(&self.tolerances);
        if let Some(&tolerance) = kept.get(&layout) {
            return Ok(tolerance);
        }
        if kept.len() == MAX_KEPT_LAYOUTS {
            kept.clear();
        }
        let tolerance = layout.tolerance(&self.code)?;
        kept.insert(layout, tolerance);
        Ok(tolerance)
    }

    /// How many may fail of this many folders, as `encode` fills them.
    pub fn tolerance_when_dealt(&self, folders: usize) -> Result<Tolerance> {
        self.tolerance(Layout::dealt(&self.code, folders))
    }
}
