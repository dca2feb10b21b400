// The broken twin of adders_300.c.
#include <assert.h>
#include <pthread.h>

int x;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *add_ones(void *arg) {
  for (int i = 0; i < 100; i++) {
    pthread_mutex_lock(&m);
    x += 1;
    pthread_mutex_unlock(&m);
  }
  return NULL;
}

void *add_twos(void *arg) {
  for (int i = 0; i <= 100; i++) {
    pthread_mutex_lock(&m);
    x += 2;
    pthread_mutex_unlock(&m);
  }
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, add_ones, NULL);
  pthread_create(&t2, NULL, add_twos, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  assert(x == 300); // FAILS
  return 0;
}
