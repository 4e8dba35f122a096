//! The safe API. Each operation checks its arguments, finds a routine, and runs it.

mod buffer_source;
mod cache;
mod describe;
mod encode;
mod fork_lock;
mod locate;
mod object;
mod options;
mod plan;
mod reconstruct;
mod routine;
mod run_options;
mod scrub;
mod shards;
mod update;

use std::fmt;
use std::str::FromStr;

use once_cell::race::OnceBox;

pub(crate) use buffer_source::{AllWritten, BufferSource, Choice};
pub use describe::RecoverySet;
pub use encode::Arithmetic;
pub use options::Options;
pub use plan::Plan;
pub use run_options::RunOptions;
pub use shards::Shards;

use crate::circuit::Circuit;
use crate::code::{Tables, matrix_spec};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Backend, Columns, Program};
use crate::spec::Spec;
use cache::Cache;
use routine::{Compiler, Routine};

/// An erasure code, ready to run. Make it once and share it: every method takes `&self`.
///
/// A *stripe* is n shards of one length. Shards `0..k` are the data, unchanged, and shards `k..n`
/// are parity. The length is any multiple of the [granule](Self::granule), and the buffers need
/// no alignment.
///
/// A call that returns an error has written nothing to the caller's shards.
pub struct Code {
    pub(crate) tables: Tables,
    compiler: Compiler,
    encoder: Routine,
    /// The encoder's circuit, if it is much cheaper than the generator. Decoding can use it too.
    fast_encoder: Option<Circuit>,
    /// The generator's columns and the multiples of a symbol, if the code has such tables.
    pub(crate) columns: OnceBox<Option<Columns>>,
    pub(crate) multiples: OnceBox<Option<Columns>>,
    /// Otherwise, one multiplication: by zero, by one, and by a coefficient that each call replaces.
    multipliers: [OnceBox<Program>; 3],
    cache: Cache,
    /// The answer of [`distance`](crate::analysis::distance), which can take a second to find.
    pub(crate) distance: OnceBox<crate::analysis::Bounds>,
}

impl Code {
    /// Makes the code that `spec` names, such as `lrc:k=12,groups=2,global=2`, or `12+2+2`.
    ///
    /// It runs on the best back end of this CPU, or on the one that the environment variable
    /// `CURVELRC_BACKEND` names.
    ///
    /// # Errors
    /// [`Spec`](crate::ErrorKind::Spec) and [`Backend`](crate::ErrorKind::Backend).
    pub fn new(spec: &str) -> Result<Self> {
        Self::with_options(spec, &Options::new())
    }

    /// As [`Code::new`], on the given back end whatever the environment says.
    pub fn with_backend(spec: &str, backend: Backend) -> Result<Self> {
        Self::with_options(spec, &Options::new().backend(backend))
    }

    /// Makes the `matrix:` code of your own parity `rows` over GF(256), with the modulus 0x11D.
    ///
    /// The rows lie one after another, k bytes each, without the k rows of the identity. The local
    /// groups are read off the zeros.
    ///
    /// ```
    /// use curvelrc::{Code, Options};
    ///
    /// let code = Code::from_matrix(2, &[1, 1, 1, 2], &Options::new())?;
    /// assert_eq!(code.spec(), "matrix:k=2,rows=0101/0102");
    /// # Ok::<(), curvelrc::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Code::new`], and [`Count`](crate::ErrorKind::Count) if the last row is short.
    pub fn from_matrix(k: usize, rows: &[u8], options: &Options) -> Result<Self> {
        Self::with_options(&matrix_spec(k, rows)?, options)
    }

    /// As [`Code::new`], with `options`.
    pub fn with_options(spec: &str, options: &Options) -> Result<Self> {
        let kernel = options.kernel()?;
        let mut spec = Spec::parse(spec, kernel)?;
        spec.max_shards = options.max_shards;
        let (tables, staged) = Tables::new(spec)?;
        let compiler = Compiler {
            field: tables.field.clone(),
            kernel,
        };
        let (encoder, fast_encoder) = encode::encoder(&tables, &compiler, staged);
        Ok(Self {
            tables,
            compiler,
            encoder,
            fast_encoder,
            columns: OnceBox::new(),
            multiples: OnceBox::new(),
            multipliers: Default::default(),
            cache: Cache::new(),
            distance: OnceBox::new(),
        })
    }
}

impl FromStr for Code {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        Self::new(spec)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut code = f.debug_struct("Code");
        code.field("spec", &self.spec())
            .field("backend", &self.backend())
            .finish()
    }
}

/// Refuses a caller's list that has the wrong number of entries.
#[inline]
pub(crate) fn check_count(name: &str, given: usize, expected: usize) -> Result<()> {
    ensure!(
        given == expected,
        Count,
        "`{name}` has {given} entries, and must have {expected}"
    );
    Ok(())
}

/// Refuses a number that is not below the count of such things.
#[inline]
pub(crate) fn check_index(thing: &str, index: usize, count: usize) -> Result<()> {
    ensure!(
        index < count,
        Index,
        "{thing} {index} is out of range: this code has {count}"
    );
    Ok(())
}
