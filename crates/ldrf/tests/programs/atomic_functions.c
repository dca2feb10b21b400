// A lock is made of functions that run atomically, and nest.
#include <pthread.h>

extern void abort(void);
extern void reach_error(void);
void assume_abort_if_not(int cond) {
  if (!cond)
    abort();
}

int is_locked, owner;

void __VERIFIER_atomic_set(int *flag, int value) { *flag = value; }

void __VERIFIER_atomic_acquire(void) {
  assume_abort_if_not(is_locked == 0);
  __VERIFIER_atomic_set(&is_locked, 1);
}

void *worker(void *arg) {
  int id = (long)arg;
  __VERIFIER_atomic_acquire();
  owner = id;
  if (owner != id)
    reach_error();
  __VERIFIER_atomic_set(&is_locked, 0);
  return NULL;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, worker, (void *)1);
  pthread_create(&b, NULL, worker, (void *)2);
  return 0;
}
