// A maximum kept by compare-and-swap covers the value that each thread offered.
#include "protocol.h"

atomic_int peak;
void *work(void *unused) {
  int load = __VERIFIER_nondet_int(), old = peak;
#ifndef BROKEN
  while (load > old && !atomic_compare_exchange_strong(&peak, &old, load)) {}
#else
  if (load > old) peak = load;
#endif
  assert(peak >= load);
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
