// One of any number of threads wins a compare-and-swap, and only it writes.
#include "protocol.h"

atomic_int claimed;
int setups;
void *work(void *unused) {
  int free = 0;
#ifndef BROKEN
  if (atomic_compare_exchange_strong(&claimed, &free, 1)) {
#else
  if (atomic_compare_exchange_strong(&claimed, &free, 0)) {
#endif
    setups++;
    assert(setups == 1);
  }
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
