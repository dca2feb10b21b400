// Each bucket has a lock of its own.
#include <assert.h>
#include <pthread.h>

extern unsigned char __VERIFIER_nondet_uchar(void);

#define BUCKETS 3

pthread_mutex_t locks[BUCKETS];
int busy[BUCKETS];

void *worker(void *arg) {
  int bucket = __VERIFIER_nondet_uchar();
  if (bucket >= BUCKETS)
    return NULL;
  pthread_mutex_lock(&locks[bucket]);
  assert(busy[bucket] == 0);
  busy[bucket] = 1;
  busy[bucket] = 0;
  pthread_mutex_unlock(&locks[bucket]);
  return NULL;
}

int main(void) {
  pthread_t threads[2];
  for (int i = 0; i < BUCKETS; i++)
    pthread_mutex_init(&locks[i], NULL);
  for (long i = 0; i < 2; i++)
    pthread_create(&threads[i], NULL, worker, (void *)i);
  return 0;
}
