//! Exact intervals, octagons and convex polyhedra in pure Rust.
