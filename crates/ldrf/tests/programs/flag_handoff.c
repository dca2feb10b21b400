// A flag under a lock hands over data that has none.
#include <assert.h>
#include <pthread.h>

int data, is_ready;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t ready = PTHREAD_COND_INITIALIZER;

void *producer(void *arg) {
  data = 42;
  pthread_mutex_lock(&m);
  is_ready = 1;
  pthread_cond_signal(&ready);
  pthread_mutex_unlock(&m);
  return NULL;
}

void *consumer(void *arg) {
  pthread_mutex_lock(&m);
  while (!is_ready)
    pthread_cond_wait(&ready, &m);
  pthread_mutex_unlock(&m);
  assert(data == 42);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, producer, NULL);
  pthread_create(&t2, NULL, consumer, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
