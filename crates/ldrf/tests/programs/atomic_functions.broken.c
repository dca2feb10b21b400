// The broken twin of atomic_functions.c.
#include <pthread.h>

extern void abort(void);
extern void reach_error(void);
void assume_abort_if_not(int cond) {
  if (!cond)
    abort();
}

int is_locked, owner;

void set(int *flag, int value) { *flag = value; }

void acquire(void) {
  assume_abort_if_not(is_locked == 0);
  set(&is_locked, 1);
}

void *worker(void *arg) {
  int id = (long)arg;
  acquire();
  owner = id;
  if (owner != id)
    reach_error(); // FAILS
  set(&is_locked, 0);
  return NULL;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, worker, (void *)1);
  pthread_create(&b, NULL, worker, (void *)2);
  return 0;
}
