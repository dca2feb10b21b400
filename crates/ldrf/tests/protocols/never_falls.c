// A value that only rises is still at least what a thread saw in an earlier section.
#include "protocol.h"

int epoch;
void *work(void *unused) {
  pthread_mutex_lock(&m);
  int seen = ++epoch;
  pthread_mutex_unlock(&m);
  pthread_mutex_lock(&m);
#ifndef BROKEN
  assert(epoch >= seen);
#else
  assert(epoch == seen);
#endif
  pthread_mutex_unlock(&m);
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
