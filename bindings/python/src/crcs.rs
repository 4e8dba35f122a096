//! The CRCs of one call, and the function `crc32c`.

use curvelrc::RunOptions;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::arguments::Natural;
use crate::buffers::{Input, work_on};
use crate::errors::ArgumentError;

/// Give the CRC32C of `data`, after bytes whose CRC was `crc`, as zlib.crc32 does for its own CRC.
///
/// It is the CRC that `Code.encode_with_crcs` gives. Ceph inverts neither its seed nor its result.
#[pyfunction]
#[pyo3(signature = (data, crc = Natural(0)), text_signature = "(data, crc=0)")]
pub fn crc32c(data: Bound<'_, PyAny>, crc: Natural) -> PyResult<u32> {
    let refuse = |_| ArgumentError::new_err(format!("the CRC {} has over 32 bits", crc.0));
    let (py, crc) = (data.py(), u32::try_from(crc.0).map_err(refuse)?);
    let input = Input::new(data, format_args!("data"))?;
    let bytes = input.bytes();
    work_on(py, 1, bytes.len(), || Ok(curvelrc::crc32c(crc, bytes)))
}

/// The shards that a call computed, and a list of CRCs for each shard that it checksummed.
pub type WithCrcs<'py> = (Bound<'py, PyAny>, Vec<Bound<'py, PyList>>);

/// Room for the CRCs of some shards of one length.
pub struct Crcs {
    values: Vec<u32>,
    shards: usize,
    each: usize,
    block: usize,
}

impl Crcs {
    /// A `block` of 0 is the whole shard.
    pub fn new(shards: usize, len: usize, block: usize) -> PyResult<Self> {
        let each = if block == 0 { 1 } else { len.div_ceil(block) };
        let (mut values, count) = (Vec::new(), shards.saturating_mul(each));
        let no_room = |_| PyMemoryError::new_err(format!("no room for {count} CRCs"));
        values.try_reserve_exact(count).map_err(no_room)?;
        values.resize(count, 0);
        Ok(Self {
            values,
            shards,
            each,
            block,
        })
    }

    pub fn options(&mut self) -> RunOptions<'_> {
        RunOptions::new()
            .crcs(&mut self.values)
            .crc_block(self.block)
    }

    pub fn by_shard<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyList>>> {
        let list = |shard: usize| PyList::new(py, &self.values[shard * self.each..][..self.each]);
        (0..self.shards).map(list).collect()
    }
}
