//! The SQL engines that startwig runs on.
