//! XML to labelled rows and back, for startwig.

pub mod input;
pub mod xml;
