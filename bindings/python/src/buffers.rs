//! Python's buffers as slices. This is the only module with `unsafe`.
//!
//! An input is read where it lies. Its exporter keeps the memory in place until the view is
//! released, so the slice stays valid while other threads run.
//!
//! A caller may give writable buffers as outputs. Those become slices only once it is known that they
//! overlap nothing else of the call.
//!
//! Otherwise an output is a new `bytes` object, which Python lets its maker fill before anyone else sees it.
//! Its memory comes uninitialised, and a slice may not cover that, so it is zeroed first. For a
//! large output the first touch of its pages costs more than the coding does. So the zeroing too
//! runs without the GIL, and on huge pages where the system gives them on request.

use std::ffi::{CStr, c_int};
use std::fmt;
use std::ptr::NonNull;

use pyo3::exceptions::{PyMemoryError, PyTypeError};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arguments::type_name;
use crate::errors::{ArgumentError, raise};

/// The bytes of an object, lent for as long as this lives.
pub struct Input<'py> {
    owner: Bound<'py, PyAny>,
    bytes: NonNull<[u8]>,
    /// A `bytes` object needs none. It is boxed because an exporter may keep its address.
    view: Option<Box<ffi::Py_buffer>>,
}

impl<'py> Input<'py> {
    /// `name` is what an error calls the object.
    pub fn new(owner: Bound<'py, PyAny>, name: fmt::Arguments<'_>) -> PyResult<Self> {
        if let Ok(bytes) = owner.cast_exact::<PyBytes>() {
            let (bytes, view) = (bytes.as_bytes().into(), None);
            return Ok(Self { owner, bytes, view });
        }
        Self::viewed(owner, name, ffi::PyBUF_SIMPLE)
    }

    /// Asks the exporter for a view with these `flags`.
    fn viewed(owner: Bound<'py, PyAny>, name: fmt::Arguments<'_>, flags: c_int) -> PyResult<Self> {
        let (py, mut view) = (owner.py(), Box::new(ffi::Py_buffer::new()));
        let mut ask = |flags: c_int| {
            // SAFETY: the thread is attached, and both pointers are valid. A view without strides is
            // `len` bytes in one piece, in C's order, and an exporter that has no such view refuses.
            let status = unsafe { ffi::PyObject_GetBuffer(owner.as_ptr(), &mut *view, flags) };
            if status == 0 {
                Ok(())
            } else {
                Err(PyErr::fetch(py))
            }
        };
        // NumPy can name no format for some types, such as dates.
        let asked = ask(flags | ffi::PyBUF_ND | ffi::PyBUF_FORMAT).or_else(|_| ask(flags));
        if let Err(cause) = asked {
            let kind = if flags == ffi::PyBUF_WRITABLE {
                "writable, "
            } else {
                ""
            };
            return Err(PyTypeError::new_err(format!(
                "`{name}` must be a {kind}C-contiguous buffer, and this {} is not: {}",
                type_name(&owner),
                cause.value(py)
            )));
        }
        let holds_objects = if view.format.is_null() {
            let flag = owner
                .getattr("dtype")
                .and_then(|dtype| dtype.getattr("hasobject")?.is_truthy());
            flag.unwrap_or(false)
        } else {
            // SAFETY: a format is a C string that lives as long as its view.
            let format = unsafe { CStr::from_ptr(view.format) }.to_bytes();
            // The names of fields stand between colons.
            (format.split(|&byte| byte == b':').step_by(2)).any(|types| types.contains(&b'O'))
        };
        // An empty buffer may have no address.
        let start = NonNull::new(view.buf.cast()).unwrap_or(NonNull::dangling());
        let bytes = NonNull::slice_from_raw_parts(start, view.len as usize);
        let input = Self {
            owner,
            bytes,
            view: Some(view),
        };
        if holds_objects {
            return Err(PyTypeError::new_err(format!(
                "`{name}` holds Python objects, so its bytes are only their addresses"
            )));
        }
        Ok(input)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the owner or its view keeps this memory in place. That no other thread writes to
        // it during a call is the package's documented rule, as it is that of `hashlib`.
        unsafe { self.bytes.as_ref() }
    }

    pub fn owner(&self) -> &Bound<'py, PyAny> {
        &self.owner
    }
}

impl Drop for Input<'_> {
    fn drop(&mut self) {
        if let Some(view) = &mut self.view {
            // SAFETY: `new` filled the view, and `owner` proves that the thread is attached.
            unsafe { ffi::PyBuffer_Release(&mut **view) };
        }
    }
}

/// The bytes of an object, lent for writing.
pub struct Output<'py>(Input<'py>);

impl<'py> Output<'py> {
    pub fn new(owner: Bound<'py, PyAny>, name: fmt::Arguments<'_>) -> PyResult<Self> {
        Input::viewed(owner, name, ffi::PyBUF_WRITABLE).map(Self)
    }

    pub fn len(&self) -> usize {
        self.0.bytes.len()
    }
}

/// Has `fill` write to `outputs`, unless one overlaps another, or one of `inputs`. Those are all the
/// buffers that `fill` reads.
pub fn with_outputs(
    py: Python<'_>,
    inputs: &[&[u8]],
    outputs: &mut [Output<'_>],
    fill: impl FnOnce(&mut [&mut [u8]]) -> curvelrc::Result<()> + Send,
) -> PyResult<()> {
    let read = inputs
        .iter()
        .map(|input| (input.as_ptr().addr(), input.len(), false));
    let written = outputs
        .iter()
        .map(|output| (output.0.bytes.addr().get(), output.len(), true));
    let mut all: Vec<_> = read.chain(written).filter(|span| span.1 != 0).collect();
    all.sort_unstable();
    // The furthest ends so far, of all buffers and of the outputs.
    let (mut end, mut output_end) = (0, 0);
    for &(start, len, is_output) in &all {
        if start < if is_output { end } else { output_end } {
            return Err(ArgumentError::new_err(
                "an output overlaps another buffer of the call",
            ));
        }
        end = end.max(start + len);
        output_end = if is_output { start + len } else { output_end };
    }
    // SAFETY: each view is writable and kept in place, and overlaps no other slice of the call. That no
    // other thread uses it meanwhile is the package's documented rule.
    let slices = outputs
        .iter_mut()
        .map(|output| unsafe { output.0.bytes.as_mut() });
    let mut slices: Vec<&mut [u8]> = slices.collect();
    let bytes = all.iter().map(|span| span.1).sum();
    work_on(py, all.len(), bytes, || fill(&mut slices))
}

/// The number of the interpreter that this thread runs.
pub fn interpreter(_: Python<'_>) -> i64 {
    // SAFETY: the thread is attached, so it has an interpreter.
    unsafe { ffi::PyInterpreterState_GetID(ffi::PyInterpreterState_Get()) }
}

pub fn slices<'a>(inputs: &'a [Input<'_>]) -> Vec<&'a [u8]> {
    inputs.iter().map(Input::bytes).collect()
}

pub fn some_slices<'a>(inputs: &'a [Option<Input<'_>>]) -> Vec<Option<&'a [u8]>> {
    let slice = |input: &'a Option<Input<'_>>| input.as_ref().map(Input::bytes);
    inputs.iter().map(slice).collect()
}

/// The length that the outputs get. The library refuses a call in which another input differs.
pub fn first_len(inputs: &[&[u8]]) -> usize {
    inputs.first().map_or(0, |input| input.len())
}

/// Runs `work` on so many shards of `bytes` in all, and lets other threads run if that is long.
///
/// Getting the GIL back from a busy thread takes milliseconds, so work of a few microseconds keeps
/// it. Each shard counts for a KiB more than it has, since a long code is slow on short shards too.
pub fn work_on<T: Send>(
    py: Python<'_>,
    shards: usize,
    bytes: usize,
    work: impl FnOnce() -> curvelrc::Result<T> + Send,
) -> PyResult<T> {
    const LONG: usize = 128 << 10;
    let is_long = bytes.saturating_add(shards << 10) >= LONG;
    if is_long { py.detach(work) } else { work() }.map_err(raise)
}

/// Makes `outputs` objects of `len` bytes, which `fill` computes from `inputs`. If it fails, they
/// are dropped unseen.
pub fn new_bytes<'py>(
    py: Python<'py>,
    inputs: &[&[u8]],
    outputs: usize,
    len: usize,
    fill: impl FnOnce(&mut [&mut [u8]]) -> curvelrc::Result<()> + Send,
) -> PyResult<Vec<Bound<'py, PyBytes>>> {
    let (mut objects, mut blanks) = (Vec::with_capacity(outputs), Vec::with_capacity(outputs));
    for _ in 0..outputs {
        let (object, blank) = Blank::new(py, len)?;
        objects.push(object);
        blanks.push(blank);
    }
    let bytes = inputs.iter().map(|input| input.len()).sum::<usize>() + outputs * len;
    work_on(py, inputs.len() + outputs, bytes, || {
        // SAFETY: `objects` outlives the slices, and Python sees none of them before they end.
        let zeroed = blanks.into_iter().map(|blank| unsafe { blank.zeroed() });
        fill(&mut zeroed.collect::<Vec<_>>())
    })?;
    Ok(objects)
}

/// The uninitialised contents of a new `bytes` object.
struct Blank {
    start: *mut u8,
    len: usize,
}

// SAFETY: it is the only way to that memory, and is no Python object.
unsafe impl Send for Blank {}

impl Blank {
    fn new(py: Python<'_>, len: usize) -> PyResult<(Bound<'_, PyBytes>, Self)> {
        let no_room = || PyMemoryError::new_err(format!("no room for an output of {len} bytes"));
        let size = isize::try_from(len).map_err(|_| no_room())?;
        // SAFETY: the thread is attached. Given no source, Python makes a `bytes` object that
        // nothing else refers to, or for a size of 0 gives the shared one, which has no contents.
        unsafe {
            let object = ffi::PyBytes_FromStringAndSize(std::ptr::null(), size);
            let object = Bound::from_owned_ptr_or_err(py, object).map_err(|_| no_room())?;
            let start = ffi::PyBytes_AsString(object.as_ptr()).cast();
            Ok((object.cast_into_unchecked(), Self { start, len }))
        }
    }

    /// # Safety
    /// The object lives for `'a`, and nothing else touches its contents.
    unsafe fn zeroed<'a>(self) -> &'a mut [u8] {
        #[cfg(target_os = "linux")]
        self.ask_for_huge_pages();
        // SAFETY: the caller's promise, and the bytes are initialised before the slice exists.
        unsafe {
            self.start.write_bytes(0, self.len);
            std::slice::from_raw_parts_mut(self.start, self.len)
        }
    }

    /// Asks only for those that lie wholly inside, so that they cost no memory beyond the output.
    #[cfg(target_os = "linux")]
    fn ask_for_huge_pages(&self) {
        const HUGE_PAGE: usize = 2 << 20;
        let skip = self.start.addr().wrapping_neg() % HUGE_PAGE;
        let whole = self.len.saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
        if whole != 0 {
            // SAFETY: the range is inside the object. The advice changes no byte, and may fail.
            unsafe { libc::madvise(self.start.add(skip).cast(), whole, libc::MADV_HUGEPAGE) };
        }
    }
}
