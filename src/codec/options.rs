//! What a caller may choose when a code is made.

use crate::error::{Result, error};
use crate::kernel::{Backend, Kernel};

/// The environment variable that forces a back end.
const BACKEND_VARIABLE: &str = "CURVELRC_BACKEND";

/// Choices for [`Code::with_options`](crate::Code::with_options). None changes a parity byte.
///
/// ```
/// use curvelrc::{Code, Options};
///
/// let options = Options::new().max_shards(32);
/// assert!(Code::with_options("rs:k=12,m=4", &options).is_ok());
/// assert!(Code::with_options("hermitian:q=256,k=2048", &options).is_err());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    backend: Option<Backend>,
    pub(super) max_shards: Option<usize>,
}

impl Options {
    /// The choices of [`Code::new`](crate::Code::new).
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs the code on this back end, whatever the environment says.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Refuses a spec of more shards than `most`, before its tables are built. Set it if your
    /// users choose the specs, since a code of thousands of shards can take seconds to make.
    pub fn max_shards(mut self, most: usize) -> Self {
        self.max_shards = Some(most);
        self
    }

    /// The back end that was chosen here, or else in the environment, or else the best.
    pub(super) fn kernel(&self) -> Result<Kernel> {
        if let Some(backend) = self.backend {
            return Kernel::new(backend);
        }
        match std::env::var_os(BACKEND_VARIABLE).filter(|name| !name.is_empty()) {
            Some(name) => (name.to_string_lossy().parse().and_then(Kernel::new))
                .map_err(|cause| error!(Backend, "in {BACKEND_VARIABLE}: {cause}")),
            None => Ok(Kernel::best()),
        }
    }
}
