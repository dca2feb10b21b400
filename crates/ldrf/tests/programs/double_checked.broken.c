// The broken twin of double_checked.c.
#include <assert.h>
#include <pthread.h>

volatile int is_set_up;
int value;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *user(void *arg) {
  if (!is_set_up) {
    pthread_mutex_lock(&m);
    if (!is_set_up) {
      is_set_up = 1;
      value = 9;
    }
    pthread_mutex_unlock(&m);
  }
  assert(value == 9); // FAILS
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
