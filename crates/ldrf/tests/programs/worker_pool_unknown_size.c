// After a pool of any size is joined, nobody else writes.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);

int jobs;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *worker(void *arg) {
  pthread_mutex_lock(&m);
  jobs++;
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  int n = __VERIFIER_nondet_int();
  if (n < 1 || n > 1000)
    return 0;
  pthread_t *threads = malloc(n * sizeof *threads);
  for (int i = 0; i < n; i++)
    pthread_create(&threads[i], NULL, worker, NULL);
  for (int i = 0; i < n; i++)
    pthread_join(threads[i], NULL);
  jobs = 0;
  assert(jobs == 0);
  free(threads);
  return 0;
}
