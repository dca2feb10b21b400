//! The front ends, through their public API.

#[cfg(feature = "c")]
mod c;
mod language;
