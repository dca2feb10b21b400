// The broken twin of trylock_backoff.c.
#include <assert.h>
#include <pthread.h>
#include <stdbool.h>

int stock = 10, sold;
pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;

static bool take_both(pthread_mutex_t *a, pthread_mutex_t *b) {
  pthread_mutex_lock(a);
  if (pthread_mutex_trylock(b) == 0)
    return true;
  pthread_mutex_unlock(a);
  return false;
}

static void sell(pthread_mutex_t *a, pthread_mutex_t *b) {
  while (!take_both(a, b))
    sched_yield();
  if (stock > 0) {
    stock--;
    sold = 1;
  }
  assert(stock + sold == 10); // FAILS
  pthread_mutex_unlock(b);
  pthread_mutex_unlock(a);
}

void *forwards(void *arg) {
  sell(&first, &second);
  return NULL;
}

void *backwards(void *arg) {
  sell(&second, &first);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, forwards, NULL);
  pthread_create(&t2, NULL, backwards, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
