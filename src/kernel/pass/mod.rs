//! The kinds of loop.

pub(super) mod dot;
