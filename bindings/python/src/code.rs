//! The class `Code`.

use std::hash::{Hash, Hasher};

use curvelrc::RunOptions;
use curvelrc::analysis::{self, Curve, Hierarchy};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};

use crate::arguments::{self, Natural, narrow, naturals, some_shards, some_writable_shards};
use crate::buffers::{
    Input, Output, first_len, new_bytes, slices, some_slices, with_outputs, work_on,
};
use crate::crcs::{Crcs, WithCrcs};
use crate::errors::{ArgumentError, raise};
use crate::outputs::Outputs;
use crate::plan::Plan;
use crate::study;

/// The argument `out` of a call.
type Out<'py> = Option<Bound<'py, PyAny>>;

/// The erasure code that `spec` names, such as "lrc:k=12,groups=2,global=2", or "12+2+2" for short.
///
/// A stripe is a list of n shards of one length: the k data shards, unchanged, and then the parity.
/// A spec names the same parity bytes on every CPU and in every release.
///
/// A call that computes shards gives new bytes. With `out`, a list of writable buffers or an array of
/// as many rows, it fills and returns that.
///
/// Make a code once: threads may share it. It compares, hashes and pickles as its canonical spec.
#[pyclass(frozen, eq, hash, module = "curvelrc")]
pub struct Code(pub curvelrc::Code);

#[pymethods]
impl Code {
    #[new]
    fn new(spec: &Bound<'_, PyString>) -> PyResult<Self> {
        let text = spec.to_string_lossy();
        let code = spec.py().detach(|| curvelrc::Code::new(&text));
        code.map(Self).map_err(raise)
    }

    /// The canonical spec, which is what a store keeps.
    #[getter]
    fn spec(&self) -> &str {
        self.0.spec()
    }

    /// The count of shards in a stripe.
    #[getter]
    fn n(&self) -> usize {
        self.0.shards()
    }

    /// The count of shards that hold data.
    #[getter]
    fn k(&self) -> usize {
        self.0.data_shards()
    }

    /// The most shards that the repair of one shard reads.
    #[getter]
    fn locality(&self) -> usize {
        self.0.locality()
    }

    /// The shard numbers of each group. Reed-Solomon has one group of all shards.
    #[getter]
    fn groups(&self) -> Vec<&[usize]> {
        self.0.groups().collect()
    }

    /// q, the size of the code's field. Only a power of two codes bytes.
    #[getter]
    fn field_size(&self) -> u32 {
        self.0.field_size()
    }

    /// The count of bytes that a shard's length must be a multiple of. It is 1 over GF(256).
    #[getter]
    fn granule(&self) -> usize {
        self.0.granule()
    }

    /// The instructions that the code runs on, such as "avx2". CURVELRC_BACKEND forces a choice.
    #[getter]
    fn backend(&self) -> &'static str {
        self.0.backend().name()
    }

    /// Each shard's point (x, y) on the curve, or None for an lrc: or rs: code.
    #[getter]
    fn points(&self) -> Option<Vec<(u16, u16)>> {
        Some(
            Curve::of(&self.0)?
                .points()
                .map(<(u16, u16)>::from)
                .collect(),
        )
    }

    /// The genus of the curve, or None if the code has no curve or the genus is not known.
    #[getter]
    fn genus(&self) -> Option<u64> {
        Curve::of(&self.0)?.genus()
    }

    /// Give the n - k parity shards of a list of k data shards.
    #[pyo3(signature = (data, *, out = None))]
    fn encode<'py>(&self, data: &Bound<'py, PyAny>, out: Out<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (py, inputs) = (data.py(), arguments::shards("data", data)?);
        self.parity(py, &slices(&inputs), out, RunOptions::new())
    }

    /// As `encode`, and also give the CRC32Cs of all n shards, taken while they are in cache.
    ///
    /// Each shard has a list: one CRC for every `block` bytes, or one in all if that is 0.
    #[pyo3(
        signature = (data, *, block = Natural(0), out = None),
        text_signature = "($self, data, *, block=0, out=None)"
    )]
    fn encode_with_crcs<'py>(
        &self,
        data: &Bound<'py, PyAny>,
        block: Natural,
        out: Out<'py>,
    ) -> PyResult<WithCrcs<'py>> {
        let (py, inputs) = (data.py(), arguments::shards("data", data)?);
        let data = slices(&inputs);
        let mut crcs = Crcs::new(self.n(), first_len(&data), block.0)?;
        Ok((
            self.parity(py, &data, out, crcs.options())?,
            crcs.by_shard(py)?,
        ))
    }

    /// Give the n symbols of the word that begins with the k symbols `data`, in any field.
    fn encode_symbols(&self, data: &Bound<'_, PyAny>) -> PyResult<Vec<u16>> {
        self.0.encode_symbols(&narrow("data", data)?).map_err(raise)
    }

    /// Bring the n - k writable `parity` shards up to date, in place, after the data shard `index`
    /// changed from `old` to `new`. A parity that does not depend on that shard may be None.
    ///
    /// An `old` of None stands for zeros, so a call for each data shard encodes into zeroed parity.
    #[pyo3(signature = (index, old, new, parity))]
    fn update(
        &self,
        index: Natural,
        old: Option<Bound<'_, PyAny>>,
        new: Bound<'_, PyAny>,
        parity: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let old = old
            .map(|old| Input::new(old, format_args!("old")))
            .transpose()?;
        let new = Input::new(new, format_args!("new"))?;
        let (old, new) = (old.as_ref().map(Input::bytes), new.bytes());
        let given = some_writable_shards("parity", parity)?;
        let is_given: Vec<bool> = given.iter().map(Option::is_some).collect();
        let mut outputs: Vec<Output<'_>> = given.into_iter().flatten().collect();
        with_outputs(
            parity.py(),
            &[old.unwrap_or_default(), new],
            &mut outputs,
            |outputs| {
                let mut outputs = outputs.iter_mut();
                let parity = is_given
                    .iter()
                    .map(|is_given| is_given.then(|| outputs.next()).flatten());
                self.0
                    .update(index.0, old, new, &mut parity.collect::<Vec<_>>())
            },
        )
    }

    /// Give the length of the shards that `encode_object` makes of `length` bytes with this `cell`.
    #[pyo3(signature = (length, *, cell = Natural(0)), text_signature = "($self, length, *, cell=0)")]
    fn shard_len(&self, length: Natural, cell: Natural) -> PyResult<usize> {
        self.0.shard_len_with_cell(length.0, cell.0).map_err(raise)
    }

    /// Give the n shards of an object. Store its length and `cell` too: decoding needs them.
    ///
    /// The object is padded with zeros. With a `cell` of 0 it is cut into k runs, of a multiple of
    /// 64 bytes. Otherwise cells of that many bytes are dealt to the data shards in turn.
    #[pyo3(
        signature = (data, *, cell = Natural(0), out = None),
        text_signature = "($self, data, *, cell=0, out=None)"
    )]
    fn encode_object<'py>(
        &self,
        data: Bound<'py, PyAny>,
        cell: Natural,
        out: Out<'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, input) = (data.py(), Input::new(data, format_args!("data"))?);
        let object = input.bytes();
        let outputs = Outputs::of(
            py,
            out,
            self.n(),
            self.shard_len(Natural(object.len()), cell)?,
        )?;
        outputs.fill(&[object], |shards| {
            self.0
                .encode_object_into(object, cell.0, shards, RunOptions::new())
        })
    }

    /// As `encode_object`, and also give the CRC32Cs of the n shards, as `encode_with_crcs` does.
    #[pyo3(
        signature = (data, *, cell = Natural(0), block = Natural(0), out = None),
        text_signature = "($self, data, *, cell=0, block=0, out=None)"
    )]
    fn encode_object_with_crcs<'py>(
        &self,
        data: Bound<'py, PyAny>,
        cell: Natural,
        block: Natural,
        out: Out<'py>,
    ) -> PyResult<WithCrcs<'py>> {
        let (py, input) = (data.py(), Input::new(data, format_args!("data"))?);
        let object = input.bytes();
        let outputs = Outputs::of(
            py,
            out,
            self.n(),
            self.shard_len(Natural(object.len()), cell)?,
        )?;
        let mut crcs = Crcs::new(self.n(), outputs.shard_len(), block.0)?;
        let options = crcs.options();
        let shards = outputs.fill(&[object], |shards| {
            self.0.encode_object_into(object, cell.0, shards, options)
        })?;
        Ok((shards, crcs.by_shard(py)?))
    }

    /// Give the object of `length` bytes back, from a list of n shards with None for the missing.
    ///
    /// `cell` is that of `encode_object`, and `out` is one writable buffer of that length. The shards
    /// that are there are taken on trust. If they do not determine the object, this raises
    /// UnrecoverableError.
    #[pyo3(
        signature = (shards, length, *, cell = Natural(0), out = None),
        text_signature = "($self, shards, length, *, cell=0, out=None)"
    )]
    fn decode_object<'py>(
        &self,
        shards: &Bound<'py, PyAny>,
        length: Natural,
        cell: Natural,
        out: Out<'py>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, inputs, length) = (shards.py(), some_shards(shards)?, length.0);
        let shards = some_slices(&inputs);
        let given: Vec<&[u8]> = shards.iter().flatten().copied().collect();
        let decode =
            |object: &mut [&mut [u8]]| self.0.decode_object_into(&shards, cell.0, object[0]);
        if let Some(out) = out {
            let output = Output::new(out.clone(), format_args!("out"))?;
            if output.len() != length {
                let sentence =
                    format!("`out` has {} bytes, and `length` is {length}", output.len());
                return Err(ArgumentError::new_err(sentence));
            }
            return with_outputs(py, &given, &mut [output], decode).map(|()| out);
        }
        if length > self.k().saturating_mul(first_len(&given)) {
            // This form of the call names the fault before it allocates a wild length.
            self.0.decode_object(&shards, length).map_err(raise)?;
        }
        Ok(new_bytes(py, &given, 1, length, decode)?
            .remove(0)
            .into_any())
    }

    /// Give all n shards, from a list of n with None for the missing.
    ///
    /// The new list has the caller's own objects, and in the gaps bytes, or the entries of `out`. If
    /// the shards that are there do not determine the others, this raises UnrecoverableError.
    #[pyo3(signature = (shards, *, out = None))]
    fn reconstruct<'py>(
        &self,
        shards: &Bound<'py, PyAny>,
        out: Out<'py>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (py, inputs) = (shards.py(), some_shards(shards)?);
        let shards = some_slices(&inputs);
        let given: Vec<&[u8]> = shards.iter().flatten().copied().collect();
        let want: Vec<usize> = (0..shards.len())
            .filter(|&at| shards[at].is_none())
            .collect();
        let outputs = Outputs::of(py, out, want.len(), first_len(&given))?;
        let rebuilt = outputs.fill(&given, |gaps| self.0.reconstruct_into(&shards, &want, gaps))?;
        let mut rebuilt = arguments::entries("out", &rebuilt, |_, entry| Ok(entry))?.into_iter();
        let shard = |input: &Option<Input<'py>>| {
            input
                .as_ref()
                .map(|input| input.owner().clone())
                .or_else(|| rebuilt.next())
        };
        Ok(inputs.iter().filter_map(shard).collect())
    }

    /// Plan how to get the shards numbered `want` while those numbered `missing` cannot be read.
    ///
    /// The plan repairs inside groups where it can, and reads at most k shards. `costs` has a cost
    /// for reading each of the n shards, and makes it prefer the cheap ones. If the readable shards
    /// do not determine the wanted ones, this raises UnrecoverableError.
    #[pyo3(signature = (want, missing, *, costs = None))]
    fn plan(
        this: &Bound<'_, Self>,
        want: &Bound<'_, PyAny>,
        missing: &Bound<'_, PyAny>,
        costs: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Plan> {
        let py = want.py();
        let (want, missing) = (naturals("want", want)?, naturals("missing", missing)?);
        let costs = costs
            .map(|costs| narrow::<u32>("costs", costs))
            .transpose()?;
        let code = &this.get().0;
        let plan = py.detach(|| match costs {
            Some(costs) => code.plan_with_costs(&want, &missing, &costs),
            None => code.plan(&want, &missing),
        });
        Ok(Plan {
            plan: plan.map_err(raise)?,
            code: this.clone().unbind(),
            whole: None,
        })
    }

    /// Tell whether `plan` would succeed. With groups, the count of survivors does not tell that.
    fn is_recoverable(
        &self,
        want: &Bound<'_, PyAny>,
        missing: &Bound<'_, PyAny>,
    ) -> PyResult<bool> {
        let py = want.py();
        let (want, missing) = (naturals("want", want)?, naturals("missing", missing)?);
        work_on(py, self.n(), 0, || self.0.is_recoverable(&want, &missing))
    }

    /// Tell whether the parity in a list of all n shards is that of its data.
    fn verify(&self, shards: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (py, inputs) = (shards.py(), arguments::shards("shards", shards)?);
        let shards = slices(&inputs);
        work_on(py, self.n(), shards.len() * first_len(&shards), || {
            self.0.verify(&shards)
        })
    }

    /// Give the numbers of the corrupt shards, without checksums, from a list of n with None for
    /// the missing. If the stripe is corrupt and they cannot be named, this raises CorruptError.
    ///
    /// With d the distance less the count of missing shards, it names up to d - 2 shards with
    /// unrelated damage, and up to (d - 1) / 2 with any damage. Beyond that it can blame a sound
    /// shard, or miss a bad one.
    fn locate(&self, shards: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
        let (py, inputs) = (shards.py(), some_shards(shards)?);
        let shards = some_slices(&inputs);
        // The search for the bad shards can be long, however short they are.
        py.detach(|| self.0.locate(&shards)).map_err(raise)
    }

    /// Give each shard a failure domain, such as a host or a rack: a number below `domains`.
    ///
    /// With local groups it matters which shards fail together. The domains get equally many shards,
    /// give or take one. A later release may find a better answer, so store it.
    fn place(&self, py: Python<'_>, domains: Natural) -> PyResult<Vec<usize>> {
        py.detach(|| self.0.place(domains.0)).map_err(raise)
    }

    /// Give Bounds on how many domains may fail together, where `domain_of` has each shard's.
    fn tolerance<'py>(&self, domain_of: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, domain_of) = (domain_of.py(), naturals("domain_of", domain_of)?);
        study::bounds(
            py,
            py.detach(|| self.0.tolerance(&domain_of)).map_err(raise)?,
        )
    }

    /// Give a RecoverySet for each way to repair `shard` alone: one, or two with availability=2.
    fn recovery_sets<'py>(
        &self,
        py: Python<'py>,
        shard: Natural,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let sets = self.0.recovery_sets(shard.0).map_err(raise)?;
        sets.map(|set| study::recovery_set(py, set)).collect()
    }

    /// Give Bounds on how far the distance falls short of n - k - ceil(k / r) + 2, for the locality r.
    fn defect<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        study::bounds(py, py.detach(|| analysis::defect(&self.0)))
    }

    /// Give the systematic generator: k rows of n field elements, in shard order.
    ///
    /// An element is the integer whose base-p digits are its coefficients.
    fn generator(&self, py: Python<'_>) -> Vec<Vec<u16>> {
        py.detach(|| self.0.generator().collect())
    }

    /// Give Bounds on the distance d: any d - 1 losses are recoverable, and some d are not.
    ///
    /// They meet for up to 24 shards, by a search that can take a second.
    fn distance<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        study::bounds(py, py.detach(|| analysis::distance(&self.0)))
    }

    /// Give Bounds on each generalized Hamming weight, from d_1 to d_k.
    ///
    /// d_t is the fewest losses that cost t dimensions of the data. They meet for up to 24 shards.
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let weights = py.detach(|| Hierarchy::of(&self.0)).weights.into_iter();
        weights.map(|weight| study::bounds(py, weight)).collect()
    }

    /// Give a Survival for each count of losses from 1 to n - k.
    ///
    /// It counts all patterns where that is quick, and otherwise takes a sample with a fixed seed.
    fn durability<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let entries = py.detach(|| analysis::durability(&self.0)).into_iter();
        entries.map(|entry| study::survival(py, entry)).collect()
    }

    fn __repr__(&self) -> String {
        format!("Code('{}')", self.spec())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (&str,)) {
        (py.get_type::<Self>(), (self.spec(),))
    }
}

impl Code {
    fn parity<'py>(
        &self,
        py: Python<'py>,
        data: &[&[u8]],
        out: Out<'py>,
        options: RunOptions<'_>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let outputs = Outputs::of(py, out, self.0.parity_shards(), first_len(data))?;
        outputs.fill(data, |parity| self.0.encode_with(data, parity, options))
    }
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.spec() == other.spec()
    }
}

impl Hash for Code {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.spec().hash(state);
    }
}
