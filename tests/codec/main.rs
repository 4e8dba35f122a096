//! The library through its public API, against the reference.

#[path = "../reference/mod.rs"]
mod reference;
mod support;
mod vectors;
