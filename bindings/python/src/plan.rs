//! The class `Plan`.

use curvelrc::RunOptions;
use pyo3::prelude::*;

use crate::arguments::{Natural, narrow, naturals, shards};
use crate::buffers::{first_len, slices};
use crate::code::Code;
use crate::crcs::{Crcs, WithCrcs};
use crate::errors::raise;
use crate::outputs::Outputs;

/// The arguments of `_pickling.restore_plan`.
type Recipe<'a> = (&'a Py<Code>, &'a [usize], &'a [usize], Option<&'a [usize]>);

/// A way to compute some shards from others, made by `Code.plan`.
///
/// Make it once for a pattern of losses, and run it on every stripe. Threads may share it, and
/// it pickles as its code and its reads.
#[pyclass(frozen, module = "curvelrc")]
pub struct Plan {
    pub plan: curvelrc::Plan,
    pub code: Py<Code>,
    /// For a part, the reads of the whole plan.
    pub whole: Option<Vec<usize>>,
}

#[pymethods]
impl Plan {
    /// The numbers of the shards to read, in ascending order.
    #[getter]
    fn reads(&self) -> &[usize] {
        self.plan.reads()
    }

    /// The numbers of the shards that the plan computes, in the order that they were asked for.
    #[getter]
    fn wanted(&self) -> &[usize] {
        self.plan.wanted()
    }

    /// Give the wanted shards, from a list with a shard for each number in `Plan.reads`.
    ///
    /// With `out`, a list with a writable buffer for each of them, it fills and returns that.
    #[pyo3(signature = (reads, *, out = None))]
    fn run<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        out: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, inputs) = (reads.py(), shards("reads", reads)?);
        let reads = slices(&inputs);
        let outputs = Outputs::of(py, out, self.wanted().len(), first_len(&reads))?;
        outputs.fill(&reads, |wanted| self.plan.run(&reads, wanted))
    }

    /// As `run`, and also give the CRC32Cs of the reads and then of the wanted shards.
    ///
    /// Each shard has a list: one CRC for every `block` bytes, or one in all if that is 0. With
    /// `outputs_only`, the reads have no lists.
    #[pyo3(
        signature = (reads, *, block = Natural(0), outputs_only = false, out = None),
        text_signature = "($self, reads, *, block=0, outputs_only=False, out=None)"
    )]
    fn run_with_crcs<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        block: Natural,
        outputs_only: bool,
        out: Option<Bound<'py, PyAny>>,
    ) -> PyResult<WithCrcs<'py>> {
        let (py, inputs) = (reads.py(), shards("reads", reads)?);
        let reads = slices(&inputs);
        let covered = self.wanted().len() + if outputs_only { 0 } else { self.reads().len() };
        let outputs = Outputs::of(py, out, self.wanted().len(), first_len(&reads))?;
        let mut crcs = Crcs::new(covered, outputs.shard_len(), block.0)?;
        let mut options: RunOptions<'_> = crcs.options();
        if outputs_only {
            options = options.crc_outputs_only();
        }
        let wanted = outputs.fill(&reads, |wanted| self.plan.run_with(&reads, wanted, options))?;
        Ok((wanted, crcs.by_shard(py)?))
    }

    /// Give the wanted symbols, from one symbol for each read, as `Code.encode_symbols` makes them.
    fn run_symbols(&self, reads: &Bound<'_, PyAny>) -> PyResult<Vec<u16>> {
        self.plan
            .run_symbols(&narrow("reads", reads)?)
            .map_err(raise)
    }

    /// Give the share of this plan that falls to a machine that holds the shards with these numbers.
    ///
    /// It reads those that this plan reads, and gives a partial sum for each wanted shard. Over parts
    /// that hold each read once, the XOR of the sums is the shard. All must be parts of one plan, so
    /// pickle that or them, and do not let each machine plan by itself.
    fn part(&self, shards: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (py, shards) = (shards.py(), naturals("shards", shards)?);
        Ok(Self {
            plan: py.detach(|| self.plan.part(&shards)).map_err(raise)?,
            code: self.code.clone_ref(py),
            whole: Some(self.whole.as_deref().unwrap_or(self.reads()).to_vec()),
        })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Recipe<'_>)> {
        let restore = py.import("curvelrc._pickling")?.getattr("restore_plan")?;
        let (whole, reads) = (self.whole.as_deref(), self.reads());
        Ok((
            restore,
            (
                &self.code,
                self.wanted(),
                whole.unwrap_or(reads),
                whole.map(|_| reads),
            ),
        ))
    }

    fn __repr__(&self) -> String {
        let (wanted, reads) = (self.wanted(), self.reads());
        format!("<curvelrc.Plan for {wanted:?} from {reads:?}>")
    }
}
