// lists: nothing
// An exchange guards a counter, for any number of threads.
#include <pthread.h>
#include <stdatomic.h>
atomic_int held;
int count;
void *add(void *arg) {
  while (atomic_exchange(&held, 1)) {}
  count = count + 1;
  atomic_store(&held, 0);
  return 0;
}
int main(int argc, char **argv) {
  pthread_t thread;
  for (int i = 0; i < argc; i++) pthread_create(&thread, 0, add, 0);
}
