//! Reference evaluator, generators and benchmarks for startwig.

mod escape;
mod random;
pub mod sources;
