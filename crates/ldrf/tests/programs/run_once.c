// The initialiser runs once, however many threads ask.
#include <assert.h>
#include <pthread.h>

int setups;
pthread_once_t once = PTHREAD_ONCE_INIT;

static void set_up(void) { setups++; }

void *user(void *arg) {
  pthread_once(&once, set_up);
  assert(setups == 1);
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
