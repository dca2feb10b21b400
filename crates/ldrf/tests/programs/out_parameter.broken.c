// The broken twin of out_parameter.c.
#include <assert.h>
#include <pthread.h>

int low, high = 5;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

static void read_range(pthread_mutex_t *lock, int *from, int *to) {
  pthread_mutex_lock(lock);
  *to = high;
  pthread_mutex_unlock(lock);
  pthread_mutex_lock(lock);
  *from = low;
  pthread_mutex_unlock(lock);
}

void *slide(void *arg) {
  for (;;) {
    pthread_mutex_lock(&m);
    low++;
    high++;
    pthread_mutex_unlock(&m);
  }
}

int main(void) {
  pthread_t thread;
  int from, to;
  pthread_create(&thread, NULL, slide, NULL);
  read_range(&m, &from, &to);
  assert(to - from == 5); // FAILS
  return 0;
}
