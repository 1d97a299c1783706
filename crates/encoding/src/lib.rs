//! XML to labelled rows and back, for startwig.
