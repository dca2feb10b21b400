//! Proves assertions in concurrent programs by abstract interpretation.
