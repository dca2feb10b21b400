// The broken twin of mutex_array.c.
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
  int lock = (bucket + (long)arg) % BUCKETS;
  pthread_mutex_lock(&locks[lock]);
  assert(busy[bucket] == 0); // FAILS
  busy[bucket] = 1;
  busy[bucket] = 0;
  pthread_mutex_unlock(&locks[lock]);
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
