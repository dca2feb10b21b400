// A compare-and-swap loop counts up to a limit.
#include <assert.h>
#include <pthread.h>

int count;

void *worker(void *arg) {
  for (;;) {
    int seen = __atomic_load_n(&count, __ATOMIC_SEQ_CST);
    assert(seen <= 3);
    if (seen == 3)
      return NULL;
    __sync_bool_compare_and_swap(&count, seen, seen + 1);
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
