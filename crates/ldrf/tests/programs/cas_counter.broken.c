// The broken twin of cas_counter.c.
#include <assert.h>
#include <pthread.h>

int count;

void *worker(void *arg) {
  for (;;) {
    int seen = __atomic_load_n(&count, __ATOMIC_SEQ_CST);
    assert(seen <= 3); // FAILS
    if (seen == 3)
      return NULL;
    __sync_add_and_fetch(&count, 1);
  }
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, worker, NULL);
  pthread_create(&t2, NULL, worker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
