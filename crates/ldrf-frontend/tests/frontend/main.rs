//! The front ends, through their public API.

mod language;
