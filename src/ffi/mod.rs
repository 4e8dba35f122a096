//! The C ABI: pointers in, the safe API, a status out. `include/curvelrc.h` is made from this
//! module, so its doc comments are the manual for C, and its opening lines are in `preamble.h`.
//!
//! # Safety
//! Every export has one contract, which the safety comments call *the header's contract*: each
//! pointer is null or is what its parameter's description says, for the count or length given, and
//! nothing else writes to that memory, or reads what is being written, during the call.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod call;
mod code;
mod coding;
mod describe;
mod list;
mod object;
mod overlap;
mod plan;
mod run_options;
mod scrub;
mod status;
mod update;
