// Each of any number of threads gets an index below their number.
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);

void *worker(void *arg) {
  long index = (long)arg;
  assert(index >= 0);
  assert(index < 50);
  return NULL;
}

int main(void) {
  for (long i = 0; i < 50 && __VERIFIER_nondet_int(); i++) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, (void *)i);
    pthread_detach(thread);
  }
  pthread_exit(NULL);
}
