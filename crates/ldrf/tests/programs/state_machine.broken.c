// The broken twin of state_machine.c.
#include <assert.h>
#include <pthread.h>

enum state { IDLE, RUNNING, STOPPING, BROKEN } state;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *drive(void *arg) {
again:
  pthread_mutex_lock(&m);
  switch (state) {
  case IDLE:
    state = RUNNING;
    break;
  case RUNNING:
    state = STOPPING;
    break;
  case STOPPING:
    state = IDLE;
  default:
    state = BROKEN;
  }
  assert(state != BROKEN); // FAILS
  pthread_mutex_unlock(&m);
  goto again;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, drive, NULL);
  pthread_create(&t2, NULL, drive, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
