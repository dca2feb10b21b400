// The broken twin of pool_used_free.c.
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);

int capacity, used, free_slots;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *worker(void *arg) {
  int has_slot = 0;
  pthread_mutex_lock(&m);
  if (free_slots > 0) {
    free_slots--;
    used++;
    has_slot = 1;
  }
  pthread_mutex_unlock(&m);

  pthread_mutex_lock(&m);
  if (has_slot) {
    used--;
  }
  assert(used + free_slots == capacity); // FAILS
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  capacity = __VERIFIER_nondet_int();
  if (capacity < 0)
    return 0;
  free_slots = capacity;
  while (__VERIFIER_nondet_int()) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
  }
  return 0;
}
