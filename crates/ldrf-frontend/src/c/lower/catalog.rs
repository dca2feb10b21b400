//! What the functions of the C library do, as far as it matters here.
//!
//! One that is not listed may keep its arguments, write through them at any time, and never return.

use crate::c::types::Integer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Behaviour {
    /// It changes nothing that the program can name, and keeps no pointer.
    Reads,
    /// Like `Reads`, and gives 0.
    Succeeds,
    /// Like `Reads`, and gives an `int` that is not negative.
    Random,
    Absolute,
    /// Like `Reads`, unless the format, which is the argument with this index, has a `%n`.
    Prints(usize),
    /// Like `Prints`, and writes through its first argument.
    Formats(usize),
    /// It writes through the arguments from one index to another, and keeps no pointer.
    Writes(usize, usize),
    /// It copies out the bytes that the argument with this index points to.
    Sends(usize),
    /// It fills the buffer with this index, up to the product of so many arguments after it.
    Receives(usize, usize),
    /// It may keep its arguments, but it returns.
    Keeps,
    /// It calls its last argument on elements of an array.
    Sorts,
    Ends,
    /// What it does to control cannot be over-approximated.
    Refused,
}

#[rustfmt::skip]
pub(super) fn behaviour(name: &str) -> Option<Behaviour> {
    use Behaviour::*;
    Some(match name {
        "abort" | "exit" | "_exit" | "_Exit" | "quick_exit" | "trap" | "unreachable" | "err" | "errx" => Ends,
        "abs" | "labs" | "llabs" => Absolute,
        "rand" | "random" | "lrand48" => Random,
        "printf" | "warn" | "warnx" => Prints(0),
        "fprintf" | "dprintf" | "syslog" => Prints(1),
        "sprintf" => Formats(1),
        "snprintf" => Formats(2),
        "fwrite" => Sends(0),
        "fread" => Receives(0, 2),
        "qsort" | "bsearch" => Sorts,

        "puts" | "fputs" | "putchar" | "putc" | "fputc" | "perror" | "fflush" | "getchar" | "getc" | "fgetc"
        | "fopen" | "fclose" | "free" | "srand" | "srandom" | "srand48" | "drand48" | "sleep" | "usleep"
        | "clock" | "getpid" | "gettid" | "sysconf" | "strerror" | "strlen" | "strnlen" | "strcmp" | "strncmp"
        | "strdup" | "memcmp" | "atoi" | "atol" | "atoll" | "atof" | "getenv" | "__errno_location" | "sqrt"
        | "pow" | "exp" | "log" | "sin" | "cos" | "fabs" | "floor" | "ceil" | "difftime" | "ia32_pause"
        | "prefetch" | "va_end" | "pthread_getspecific" => Reads,

        "sched_yield" | "pthread_yield" | "pthread_mutex_destroy" | "pthread_mutexattr_destroy"
        | "pthread_mutexattr_setpshared" | "pthread_mutexattr_setprotocol" | "pthread_cond_init"
        | "pthread_cond_destroy" | "pthread_cond_signal" | "pthread_cond_broadcast" | "pthread_spin_init"
        | "pthread_spin_destroy" | "pthread_rwlock_destroy" | "pthread_barrier_destroy" | "pthread_attr_init"
        | "pthread_attr_destroy" |  "pthread_testcancel" | "sem_destroy" => Succeeds,

        "time" | "rand_r" | "strcpy" | "strncpy" | "strcat" | "strncat" | "fgets" | "strftime" => Writes(0, 0),
        "gettimeofday" => Writes(0, 1),
        "clock_gettime" | "nanosleep" | "pthread_setcancelstate" | "pthread_setcanceltype" => Writes(1, 1),
        "scanf" | "__isoc99_scanf" => Writes(1, usize::MAX),
        "fscanf" | "sscanf" | "__isoc99_fscanf" | "__isoc99_sscanf" => Writes(2, usize::MAX),

        "realloc" | "aligned_alloc" | "posix_memalign" | "strtol" | "strtoul" | "strtoll" | "strtod" | "strchr"
        | "strrchr" | "strstr" | "strtok" | "memchr" | "va_start" | "va_copy" | "vprintf" | "vfprintf"
        | "vsnprintf" | "setbuf" | "setvbuf" | "signal" | "sigaction" | "atexit"
        | "pthread_key_create" | "pthread_key_delete" | "pthread_setspecific" | "pthread_setname_np"
        | "pthread_getname_np" | "pthread_setaffinity_np" | "pthread_getaffinity_np" | "pthread_sigmask"
        | "pthread_setschedparam" | "pthread_getschedparam" | "pthread_setconcurrency"
        | "pthread_mutexattr_gettype" | "sem_open" | "sem_close" | "sem_unlink" => Keeps,

        "fork" | "vfork" | "clone" | "daemon" | "syscall" | "dlopen" | "dlsym" | "mprotect" | "frame_address"
        | "getcontext" | "setcontext" | "makecontext" | "swapcontext" | "call_once" | "apply" => Refused,
        _ if name.ends_with("setjmp") || name.contains("longjmp") || name.contains("setjmp_") => Refused,
        _ if name.starts_with("pthread_attr_set") && !name.contains("stack") => Reads,
        "pthread_attr_setstacksize" => Reads,
        _ if starts_with_any(name, &["pthread_condattr_", "pthread_rwlockattr_", "pthread_barrierattr_", "pthread_attr_"]) => Keeps,
        _ if starts_with_any(name, &["pthread_", "__pthread_", "sem_", "thrd_", "mtx_", "cnd_", "tss_", "__VERIFIER_atomic_"]) => Refused,
        _ if name.starts_with("nondet_") => Reads,
        _ => return None,
    })
}

/// Input and output. A program may well have functions of its own with these names.
pub(super) fn transfer(name: &str) -> Option<Behaviour> {
    Some(match name {
        "write" | "pwrite" | "send" => Behaviour::Sends(1),
        "read" | "pread" | "recv" => Behaviour::Receives(1, 1),
        "open" | "close" => Behaviour::Reads,
        _ => return None,
    })
}

fn starts_with_any(name: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| name.starts_with(prefix))
}

/// The type of `__VERIFIER_nondet_` with this suffix, for when it is called without a declaration.
pub(super) fn nondet_type(suffix: &str) -> Option<Integer> {
    Some(match suffix {
        "bool" | "_Bool" => Integer::Bool,
        "char" => Integer::Char,
        "uchar" => Integer::UnsignedChar,
        "short" => Integer::Short,
        "ushort" => Integer::UnsignedShort,
        _ => return None,
    })
}
