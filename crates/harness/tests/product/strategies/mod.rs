//! The published methods: against the reference evaluator, and against their papers.

mod answers;
