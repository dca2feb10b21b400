// The broken twin of return_value.c.
#include <assert.h>
#include <pthread.h>

extern int __VERIFIER_nondet_int(void);

void *clamp(void *arg) {
  long value = (long)arg;
  if (value < 0)
    pthread_exit((void *)value);
  return (void *)(value > 9 ? 9 : value);
}

int main(void) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, NULL, clamp, (void *)(long)__VERIFIER_nondet_int());
  pthread_join(thread, &result);
  assert((long)result <= 9);
  assert((long)result >= 0); // FAILS
  return 0;
}
