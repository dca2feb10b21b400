// No more threads have finished than were started.
#include "protocol.h"

int done;
void *work(void *unused) {
  pthread_mutex_lock(&m);
#ifndef BROKEN
  done++;
#else
  done += 2;
#endif
  pthread_mutex_unlock(&m);
  return 0;
}
int main(void) {
  pthread_t t;
  int started = 0;
  for (; __VERIFIER_nondet_int(); started++) pthread_create(&t, 0, work, 0);
  pthread_mutex_lock(&m);
  assert(done <= started);
  pthread_mutex_unlock(&m);
}
