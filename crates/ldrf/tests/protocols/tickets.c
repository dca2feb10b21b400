// Any number of threads queue by tickets; two of them never hold the same number.
#include "protocol.h"

long issued;
atomic_long served;
int inside;
void *work(void *unused) {
  pthread_mutex_lock(&m);
  long mine = issued++;
  pthread_mutex_unlock(&m);
#ifndef BROKEN
  while (served != mine) {}
#else
  while (served < mine - 1) {}
#endif
  inside = 1;
  assert(inside == 1);
  inside = 0;
  served = mine + 1;
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
