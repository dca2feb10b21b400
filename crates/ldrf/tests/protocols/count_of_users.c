// A count of users is positive for each thread that is counted in it.
#include "protocol.h"

int users;
void *work(void *unused) {
  pthread_mutex_lock(&m);
  users++;
  pthread_mutex_unlock(&m);
  pthread_mutex_lock(&m);
  assert(users > 0);
#ifndef BROKEN
  users--;
#else
  users = 0;
#endif
  pthread_mutex_unlock(&m);
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
