// The broken twin of argument_loop_counter.c.
#include <assert.h>
#include <pthread.h>

void *worker(void *arg) {
  assert(*(int *)arg < 2); // FAILS
  return NULL;
}

int main(void) {
  pthread_t threads[2];
  int ids[2], i;
  for (i = 0; i < 2; i++) {
    ids[i] = i;
    pthread_create(&threads[i], NULL, worker, &i);
  }
  pthread_exit(NULL);
}
