// Any number of threads take a spin lock made of an exchange.
#include "protocol.h"

atomic_int taken;
int inside;
void *work(void *unused) {
#ifndef BROKEN
  while (atomic_exchange(&taken, 1)) {}
#else
  while (taken) {}
  taken = 1;
#endif
  inside++;
  assert(inside == 1);
  inside--;
  atomic_store(&taken, 0);
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
