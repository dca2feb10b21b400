// A thread creates and joins a helper of its own.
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
  pthread_join(thread, NULL);
  result = part + 1;
  return NULL;
}

int main(void) {
  pthread_t t1;
  pthread_create(&t1, NULL, manager, NULL);
  pthread_join(t1, NULL);
  assert(result == 21);
  return 0;
}
