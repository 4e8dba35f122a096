//! Where a call's results go: into new `bytes` objects, or into the buffers of its `out`.

use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::arguments::writable_shards;
use crate::buffers::{Output, new_bytes, with_outputs};

pub enum Outputs<'py> {
    /// So many objects of this length.
    New(Python<'py>, usize, usize),
    /// The caller's list, and its buffers.
    Given(Bound<'py, PyAny>, Vec<Output<'py>>),
}

impl<'py> Outputs<'py> {
    /// `count` and `len` are for new objects. The library checks those of the caller's.
    pub fn of(
        py: Python<'py>,
        out: Option<Bound<'py, PyAny>>,
        count: usize,
        len: usize,
    ) -> PyResult<Self> {
        let Some(list) = out else {
            return Ok(Self::New(py, count, len));
        };
        let buffers = writable_shards("out", &list)?;
        Ok(Self::Given(list, buffers))
    }

    pub fn shard_len(&self) -> usize {
        match self {
            Self::New(_, _, len) => *len,
            Self::Given(_, buffers) => buffers.first().map_or(0, Output::len),
        }
    }

    /// Has `fill` compute them from `inputs`, and gives the new list or the caller's.
    pub fn fill(
        self,
        inputs: &[&[u8]],
        fill: impl FnOnce(&mut [&mut [u8]]) -> curvelrc::Result<()> + Send,
    ) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::New(py, count, len) => {
                let objects = new_bytes(py, inputs, count, len, fill)?;
                Ok(PyList::new(py, objects)?.into_any())
            }
            Self::Given(list, mut buffers) => {
                with_outputs(list.py(), inputs, &mut buffers, fill)?;
                Ok(list)
            }
        }
    }
}
