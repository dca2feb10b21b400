// What the protocols share. With BROKEN defined, each has one mistake.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int __VERIFIER_nondet_int(void);
void __VERIFIER_atomic_begin(void);
void __VERIFIER_atomic_end(void);

#ifdef BROKEN
#define RIGHT_OR_WRONG(right, wrong) wrong
#else
#define RIGHT_OR_WRONG(right, wrong) right
#endif

#define ANY __VERIFIER_nondet_int()
#define ATOMIC(steps) do { __VERIFIER_atomic_begin(); steps; __VERIFIER_atomic_end(); } while (0)
#define LOCKED(steps) do { pthread_mutex_lock(&m); steps; pthread_mutex_unlock(&m); } while (0)
#define START(work) do { pthread_t t; pthread_create(&t, 0, work, 0); } while (0)
#define THREAD(name) void *name(void *unused)

pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
