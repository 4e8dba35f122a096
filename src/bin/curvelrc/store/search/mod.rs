//! From the paths on the command line to the sets behind them.

pub mod scan;
