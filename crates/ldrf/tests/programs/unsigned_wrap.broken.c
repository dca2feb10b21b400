// The broken twin of unsigned_wrap.c.
#include <assert.h>
#include <pthread.h>
#include <stddef.h>

size_t pending;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *submit(void *arg) {
  pthread_mutex_lock(&m);
  if (pending < 8)
    pending++;
  pthread_mutex_unlock(&m);
  return NULL;
}

void *complete(void *arg) {
  pthread_mutex_lock(&m);
  if (pending - 1 >= 0)
    pending--;
  assert(pending <= 8); // FAILS
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  pthread_t t1, t2, t3;
  pthread_create(&t1, NULL, submit, NULL);
  pthread_create(&t2, NULL, complete, NULL);
  pthread_create(&t3, NULL, complete, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  pthread_join(t3, NULL);
  return 0;
}
