// The broken twin of nested_threads.c.
#include <assert.h>
#include <pthread.h>

int result;

void *helper(void *arg) {
  *(int *)arg = 20;
  return NULL;
}

void *manager(void *arg) {
  static int part;
  pthread_t thread;
  pthread_create(&thread, NULL, helper, &part);
  pthread_detach(thread);
  result = part + 1;
  return NULL;
}

int main(void) {
  pthread_t t1;
  pthread_create(&t1, NULL, manager, NULL);
  pthread_join(t1, NULL);
  assert(result == 21); // FAILS
  return 0;
}
