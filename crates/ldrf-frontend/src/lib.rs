//! Front ends that turn C with pthreads and a small concurrent language into ldrf programs.
