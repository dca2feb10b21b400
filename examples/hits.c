// Two threads add 1 to a counter without a lock, so an update can be lost.
#include <assert.h>
#include <pthread.h>

int hits;

void *visit(void *arg) {
  hits++;
  return 0;
}

int main(void) {
  pthread_t other;
  pthread_create(&other, 0, visit, 0);
  hits++;
  pthread_join(other, 0);
  assert(hits >= 1);
  assert(hits == 2);
}
