// A hundred workers share a bounded number of permits.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

#define WORKERS 100

int active;
pthread_t threads[WORKERS];
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t room = PTHREAD_COND_INITIALIZER;

void *worker(void *arg) {
  pthread_mutex_lock(&m);
  while (active >= 2)
    pthread_cond_wait(&room, &m);
  active++;
  assert(active <= 2);
  pthread_mutex_unlock(&m);
  puts("working");
  pthread_mutex_lock(&m);
  active--;
  pthread_cond_signal(&room);
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  for (int i = 0; i < WORKERS; i++)
    if (pthread_create(threads + i, NULL, worker, NULL) != 0)
      return 1;
  for (int i = 0; i < WORKERS; i++)
    pthread_join(threads[i], NULL);
  return 0;
}
