//! Locally recoverable erasure codes from algebraic curves.
