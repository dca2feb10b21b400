// A flag under a mutex, with a condition variable, makes a lock of its own.
#include "protocol.h"

pthread_cond_t idle = PTHREAD_COND_INITIALIZER;
int busy, device;
void *work(void *unused) {
  int job = __VERIFIER_nondet_int();
  pthread_mutex_lock(&m);
#ifndef BROKEN
  while (busy) pthread_cond_wait(&idle, &m);
#else
  if (busy) pthread_cond_wait(&idle, &m);
#endif
  busy = 1;
  pthread_mutex_unlock(&m);
  device = job;
  assert(device == job);
  pthread_mutex_lock(&m);
  busy = 0;
  pthread_cond_signal(&idle);
  pthread_mutex_unlock(&m);
  return 0;
}
int main(void) {
  pthread_t t;
  while (__VERIFIER_nondet_int()) pthread_create(&t, 0, work, 0);
}
