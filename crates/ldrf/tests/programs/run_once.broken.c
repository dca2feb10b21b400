// The broken twin of run_once.c.
#include <assert.h>
#include <pthread.h>

int setups;

static void set_up(void) { setups++; }

void *user(void *arg) {
  if (setups == 0)
    set_up();
  assert(setups == 1); // FAILS
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, user, NULL);
  pthread_create(&t2, NULL, user, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
