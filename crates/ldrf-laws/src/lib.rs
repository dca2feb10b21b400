//! Property tests for abstract domains and analyses of concurrent programs.
