// The broken twin of thread_local.c.
#include <assert.h>
#include <pthread.h>

static int next_id(void) {
  static int last = 10;
  return ++last;
}

void *worker(void *arg) {
  next_id();
  assert(next_id() == 12); // FAILS
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, worker, NULL);
  pthread_create(&t2, NULL, worker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
