// The broken twin of atomic_increment.c.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int hits;

void *visit(void *arg) {
  hits = hits + 1;
  atomic_fetch_add(&hits, 2);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, visit, NULL);
  pthread_create(&t2, NULL, visit, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  assert(atomic_load(&hits) == 6); // FAILS
  return 0;
}
