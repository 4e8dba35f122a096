//! The analysis, against the paper and against brute force.

mod additive;
mod brute_force;
mod design;
mod foreign;
mod paper;
mod placement;
#[path = "../reference/mod.rs"]
mod reference;
mod theorems;
