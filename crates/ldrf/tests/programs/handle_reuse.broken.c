// The broken twin of handle_reuse.c.
#include <assert.h>
#include <pthread.h>

int stage;

void *first(void *arg) {
  stage = 1;
  return NULL;
}

void *second(void *arg) {
  stage = stage * 2;
  return NULL;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, first, NULL);
  pthread_create(&thread, NULL, second, NULL);
  pthread_join(thread, NULL);
  assert(stage == 2); // FAILS
  return 0;
}
