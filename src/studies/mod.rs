//! What only the command line runs: the paper's test cases, and the benchmark.

mod bandwidth;
pub mod description;
pub mod own_waves;
pub mod paper;
pub mod speed;
