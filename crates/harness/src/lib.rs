//! Reference evaluator, generators and benchmarks for startwig.
