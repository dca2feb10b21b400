//! Executable interleaving and thread-local semantics of concurrent programs, with race detection and witness search.
