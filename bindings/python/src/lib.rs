//! The native half of the Python package. It turns Python's values into the library's and back,
//! and holds no coding logic. The doc comments of the classes are their docstrings.

#![deny(unsafe_code)]

mod arguments;
#[allow(unsafe_code)]
mod buffers;
mod code;
mod crcs;
mod errors;
mod outputs;
mod plan;
mod study;

use std::sync::OnceLock;

use pyo3::exceptions::PyImportError;
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // The classes and the exceptions are kept for the whole process, and belong to one interpreter.
    static FIRST: OnceLock<i64> = OnceLock::new();
    let interpreter = buffers::interpreter(module.py());
    if *FIRST.get_or_init(|| interpreter) != interpreter {
        let sentence =
            "curvelrc works in one interpreter of a process, and another has imported it";
        return Err(PyImportError::new_err(sentence));
    }
    module.add_function(wrap_pyfunction!(crcs::crc32c, module)?)?;
    module.add_class::<code::Code>()?;
    module.add_class::<plan::Plan>()?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(study::design, module)?)
}
