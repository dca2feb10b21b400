// The broken twin of argument_integer_pool.c.
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);

void *worker(void *arg) {
  long index = (long)arg;
  assert(index >= 0);
  assert(index < 50); // FAILS
  return NULL;
}

int main(void) {
  for (long i = 48; i <= 50 && __VERIFIER_nondet_int(); i++) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, (void *)i);
    pthread_detach(thread);
  }
  pthread_exit(NULL);
}
