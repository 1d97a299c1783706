//! Reference evaluator, generators and benchmarks for startwig.

pub mod bench;
pub mod canonical;
mod escape;
mod random;
pub mod sources;
