// After a barrier, each thread sees what the other did before it.
#include <assert.h>
#include <pthread.h>

int written[2];
pthread_barrier_t barrier;

void *phases(void *arg) {
  long self = (long)arg;
  written[self] = 1;
  pthread_barrier_wait(&barrier);
  assert(written[1 - self] == 1);
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_barrier_init(&barrier, NULL, 2);
  pthread_create(&thread, NULL, phases, (void *)1);
  phases((void *)0);
  return pthread_join(thread, NULL);
}
