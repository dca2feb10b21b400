// A loop of twelve trips starts threads that differ in their number alone, and joins them.
#include "protocol.h"

atomic_int taken;
int visitor, visits;
void *worker(void *number) {
  while (atomic_exchange(&taken, 1)) {}
  visitor = 1;
  assert(visitor == 1);
  RIGHT_OR_WRONG(visitor = 0; taken = 0, taken = 0; visitor = 0);
  LOCKED(visits++);
  return 0;
}
int main(void) {
  pthread_t threads[12];
  for (long i = 0; i < 12; i++) pthread_create(&threads[i], 0, worker, (void *)i);
  for (int i = 0; i < 12; i++) pthread_join(threads[i], 0);
  assert(visits == 12);
}
