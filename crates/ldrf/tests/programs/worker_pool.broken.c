// The broken twin of worker_pool.c.
#include <assert.h>
#include <pthread.h>

#define WORKERS 4

int done;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *worker(void *arg) {
  pthread_mutex_lock(&m);
  done++;
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  pthread_t threads[WORKERS];
  int i;
  for (i = 0; i < WORKERS; i++)
    pthread_create(&threads[i], NULL, worker, NULL);
  for (i = 1; i < WORKERS; i++)
    pthread_join(threads[i], NULL);
  assert(done == WORKERS); // FAILS
  return 0;
}
