//! The value laws: every shipped domain passes them, and broken domains do not.

mod ballasted;
mod broken;
mod kit;
mod shipped;
mod zone;
