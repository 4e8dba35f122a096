//! Numbers and lists from Python. What is wrong with one is a `TypeError` or an `ArgumentError`,
//! where PyO3's own conversions would raise `OverflowError` or ask for any amount of memory.

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyMapping, PyMemoryView, PySlice};

use crate::buffers::{Input, Output};
use crate::errors::ArgumentError;

/// No list of a valid call comes near this length.
const MOST_ENTRIES: usize = 1 << 16;

/// A count, a length or a shard number.
#[derive(Clone, Copy)]
pub struct Natural(pub usize);

impl FromPyObject<'_, '_> for Natural {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        value.extract().map(Self).map_err(|error: PyErr| {
            if !error.is_instance_of::<PyOverflowError>(value.py()) {
                return error;
            }
            // Python refuses to print an integer of thousands of digits.
            let shown = value.str().map_or("the number".into(), |s| s.to_string());
            ArgumentError::new_err(format!("{shown} is negative or too large"))
        })
    }
}

/// The numbers of any iterable.
pub fn naturals(name: &str, values: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
    let values = values.try_iter().map_err(|_| {
        let found = type_name(values);
        PyTypeError::new_err(format!("`{name}` must be a list of numbers, not {found}"))
    })?;
    let values = values.take(MOST_ENTRIES + 1);
    let numbers = values.map(|value| Ok(value?.extract::<Natural>()?.0));
    let numbers = numbers.collect::<PyResult<Vec<_>>>()?;
    check_not_endless(name, numbers.len())?;
    Ok(numbers)
}

/// The buffers of a list that must have all its shards.
pub fn shards<'py>(name: &str, list: &Bound<'py, PyAny>) -> PyResult<Vec<Input<'py>>> {
    entries(name, list, |place, entry| {
        Input::new(entry, format_args!("{name}[{place}]"))
    })
}

/// The buffers of a list in which `None` is a missing shard.
pub fn some_shards<'py>(list: &Bound<'py, PyAny>) -> PyResult<Vec<Option<Input<'py>>>> {
    entries("shards", list, |place, entry| {
        let is_there = !entry.is_none();
        let input = is_there.then(|| Input::new(entry, format_args!("shards[{place}]")));
        input.transpose()
    })
}

/// The buffers of a list of outputs.
pub fn writable_shards<'py>(name: &str, list: &Bound<'py, PyAny>) -> PyResult<Vec<Output<'py>>> {
    entries(name, list, |place, entry| {
        Output::new(entry, format_args!("{name}[{place}]"))
    })
}

/// The same, where `None` is a shard that is left out.
pub fn some_writable_shards<'py>(
    name: &str,
    list: &Bound<'py, PyAny>,
) -> PyResult<Vec<Option<Output<'py>>>> {
    entries(name, list, |place, entry| {
        (!entry.is_none())
            .then(|| Output::new(entry, format_args!("{name}[{place}]")))
            .transpose()
    })
}

/// The numbers of any iterable, each of which must fit a `T`.
pub fn narrow<T: TryFrom<usize>>(name: &str, values: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    let narrow = |value: usize| {
        T::try_from(value)
            .map_err(|_| ArgumentError::new_err(format!("{value} in `{name}` is too large")))
    };
    naturals(name, values)?.into_iter().map(narrow).collect()
}

/// The rows of a memoryview of two or more dimensions, which cannot give them itself.
fn rows<'py>(name: &str, view: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let (py, count) = (view.py(), view.len()?);
    check_not_endless(name, count)?;
    let len = Input::new(view.clone(), format_args!("{name}"))?
        .bytes()
        .len()
        / count.max(1);
    if len == 0 {
        return Ok(PyList::new(py, vec![PyBytes::new(py, b""); count])?.into_any());
    }
    let flat = view.call_method1("cast", ("B",))?;
    let row = |row: usize| {
        flat.get_item(PySlice::new(
            py,
            (row * len) as isize,
            ((row + 1) * len) as isize,
            1,
        ))
    };
    Ok(PyList::new(py, (0..count).map(row).collect::<PyResult<Vec<_>>>()?)?.into_any())
}

/// A shard's number is its place. So this takes what has places, and not a set or a dict, whose
/// order would pass for them.
pub fn entries<'py, T>(
    name: &str,
    list: &Bound<'py, PyAny>,
    convert: impl Fn(usize, Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    if list.is_instance_of::<PyMemoryView>() && list.getattr("ndim")?.gt(1)? {
        return entries(name, &rows(name, list)?, convert);
    }
    let has_places = list.is_instance_of::<PyList>()
        || list.hasattr("__getitem__")? && list.cast::<PyMapping>().is_err();
    let count = list.len().ok().filter(|_| has_places).ok_or_else(|| {
        let found = type_name(list);
        PyTypeError::new_err(format!("`{name}` must be a list of shards, not {found}"))
    })?;
    let mut all = Vec::with_capacity(count.min(MOST_ENTRIES));
    for place in 0..count {
        all.push(convert(place, list.get_item(place)?)?);
        check_not_endless(name, all.len())?;
    }
    Ok(all)
}

fn check_not_endless(name: &str, count: usize) -> PyResult<()> {
    if count > MOST_ENTRIES {
        let sentence = format!("`{name}` has more than {MOST_ENTRIES} entries");
        return Err(ArgumentError::new_err(sentence));
    }
    Ok(())
}

pub fn type_name(value: &Bound<'_, PyAny>) -> String {
    let name = value.get_type().name();
    name.map_or("an unknown type".into(), |name| name.to_string())
}
