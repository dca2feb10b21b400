//! Thread-local analysis of concurrent programs on the sync-CFG, for any statement type and domain.
