//! Changes do what they say, and no fault loses data.

mod changes;
mod faults;
mod sharing;
mod threads;
