// The broken twin of spin_flag.c.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_flag flag = ATOMIC_FLAG_INIT;
int inside;

void *worker(void *arg) {
  if (atomic_flag_test_and_set(&flag))
    __asm__ volatile("" ::: "memory");
  inside = inside + 1;
  assert(inside == 1); // FAILS
  inside = inside - 1;
  atomic_flag_clear(&flag);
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
