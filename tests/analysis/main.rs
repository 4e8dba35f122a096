//! The analysis, against the paper and against brute force.

mod brute_force;
mod paper;
#[path = "../reference/mod.rs"]
mod reference;
mod theorems;
