// The broken twin of heap_monitor.c.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

typedef struct counter {
  int value, limit;
  pthread_mutex_t lock;
} counter;

static counter *counter_new(int limit) {
  counter *c = calloc(1, sizeof(counter));
  c->limit = limit;
  pthread_mutex_init(&c->lock, NULL);
  return c;
}

void *bump(void *arg) {
  counter *c = arg;
  for (;;) {
    pthread_mutex_lock(&c->lock);
    if (c->value <= c->limit)
      c->value++;
    assert(c->value <= c->limit); // FAILS
    pthread_mutex_unlock(&c->lock);
  }
}

int main(void) {
  pthread_t a, b;
  counter *c = counter_new(3);
  pthread_create(&a, NULL, bump, c);
  pthread_create(&b, NULL, bump, c);
  pthread_join(a, NULL);
  pthread_join(b, NULL);
  free(c);
  return 0;
}
