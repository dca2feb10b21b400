// A thread must not be given the address of the loop's counter.
#include <assert.h>
#include <pthread.h>

void *worker(void *arg) {
  assert(*(int *)arg < 2);
  return NULL;
}

int main(void) {
  pthread_t threads[2];
  int ids[2], i;
  for (i = 0; i < 2; i++) {
    ids[i] = i;
    pthread_create(&threads[i], NULL, worker, &ids[i]);
  }
  pthread_exit(NULL);
}
