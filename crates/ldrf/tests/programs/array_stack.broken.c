// The broken twin of array_stack.c.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

#define DEPTH 3
#define FULL (-1)

static int items[DEPTH];
static unsigned top;
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

static int push(int item) {
  if (top > DEPTH) {
    printf("full at %u\n", top);
    return FULL;
  }
  items[top++] = item;
  assert(top <= DEPTH); // FAILS
  return 0;
}

void *pusher(void *arg) {
  for (int i = 1;; i = 3 - i) {
    pthread_mutex_lock(&m);
    push(i);
    pthread_mutex_unlock(&m);
  }
}

void *popper(void *arg) {
  for (;;) {
    pthread_mutex_lock(&m);
    if (top > 0)
      assert(items[--top] <= 2);
    pthread_mutex_unlock(&m);
  }
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, pusher, NULL);
  pthread_create(&t2, NULL, popper, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
