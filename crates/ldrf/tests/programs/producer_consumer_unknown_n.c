// A stack of unknown size takes as many pushes as it has room for.
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);

int N, top;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *producer(void *arg) {
  for (int i = 0; i < N; i++) {
    pthread_mutex_lock(&m);
    assert(top != N);
    top++;
    pthread_mutex_unlock(&m);
  }
  return NULL;
}

void *consumer(void *arg) {
  for (int i = 0; i < N; i++) {
    pthread_mutex_lock(&m);
    if (top > 0)
      top--;
    pthread_mutex_unlock(&m);
  }
  return NULL;
}

int main(void) {
  N = __VERIFIER_nondet_int();
  if (N <= 0)
    return 0;
  pthread_t t1, t2;
  pthread_create(&t1, NULL, producer, NULL);
  pthread_create(&t2, NULL, consumer, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
