//! Benchmarks and the trace replayer for ldrf.
