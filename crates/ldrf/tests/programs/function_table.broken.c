// The broken twin of function_table.c.
#include <assert.h>
#include <pthread.h>

extern _Bool __VERIFIER_nondet_bool(void);

int level = 5;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

static void raise_level(void) {
  if (level < 6)
    level++;
}

static void lower_level(void) {
  if (level >= 4)
    level--;
}

static void (*const operations[])(void) = {raise_level, lower_level};

void *worker(void *arg) {
  for (;;) {
    pthread_mutex_lock(&m);
    operations[__VERIFIER_nondet_bool()]();
    assert(level <= 6);
    assert(level >= 4); // FAILS
    pthread_mutex_unlock(&m);
  }
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, worker, NULL);
  pthread_create(&t2, NULL, worker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
