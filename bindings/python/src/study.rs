//! The library's analysis as the values of `_results.py`, and the function `design`.

use curvelrc::RecoverySet;
use curvelrc::analysis::{self, Bounds, Needs, Survival};
use pyo3::prelude::*;

use crate::arguments::Natural;
use crate::code::Code;
use crate::errors::raise;

pub fn bounds(py: Python<'_>, bounds: Bounds) -> PyResult<Bound<'_, PyAny>> {
    let fields = (bounds.lower, bounds.upper);
    py.import("curvelrc")?.call_method1("Bounds", fields)
}

pub fn survival(py: Python<'_>, entry: Survival) -> PyResult<Bound<'_, PyAny>> {
    let interval = entry.interval.map(<(f64, f64)>::from);
    let fields = (entry.losses, entry.share, entry.layout_limit, interval);
    py.import("curvelrc")?.call_method1("Survival", fields)
}

pub fn recovery_set<'py>(py: Python<'py>, set: RecoverySet<'_>) -> PyResult<Bound<'py, PyAny>> {
    py.import("curvelrc")?
        .call_method1("RecoverySet", (set.helpers, set.coefficients))
}

/// Find a few codes of `k` data shards that are proven to survive any `tolerate` losses.
///
/// The repair of one shard may read at most `max_reads` others, and n / k may be at most
/// `max_overhead`. The code that stores least comes first, or with `max_overhead` alone the one
/// that reads least. Reed-Solomon comes last, unless `max_reads` allows its k reads. The list may
/// be empty, and the search can take seconds.
///
/// A later release may find better codes, so store the spec and not the needs.
#[pyfunction]
#[pyo3(signature = (k, tolerate, *, max_reads = None, max_overhead = None))]
pub fn design(
    py: Python<'_>,
    k: Natural,
    tolerate: Natural,
    max_reads: Option<Natural>,
    max_overhead: Option<f64>,
) -> PyResult<Vec<Code>> {
    let mut needs = Needs::new(k.0, tolerate.0);
    if let Some(reads) = max_reads {
        needs = needs.max_reads(reads.0);
    }
    if let Some(ratio) = max_overhead {
        needs = needs.max_overhead(ratio);
    }
    let found = py.detach(|| analysis::design(&needs)).map_err(raise)?;
    Ok(found.codes.into_iter().map(|one| Code(one.code)).collect())
}
