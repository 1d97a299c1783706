//! XQuery parser and evaluator, for startwig.
