//! Plans XQuery as dialect-neutral SQL stages, for startwig.
