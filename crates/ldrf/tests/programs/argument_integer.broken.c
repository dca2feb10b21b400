// The broken twin of argument_integer.c.
#include <assert.h>
#include <pthread.h>
#include <stdint.h>

int slots[3];

void *fill(void *arg) {
  int index = (int)(intptr_t)arg;
  slots[index] = index + 10;
  return NULL;
}

int main(void) {
  pthread_t threads[3];
  for (int i = 0; i < 3; i++)
    pthread_create(&threads[i], NULL, fill, (void *)(intptr_t)(i / 2));
  for (int i = 0; i < 3; i++)
    pthread_join(threads[i], NULL);
  assert(slots[0] == 10);
  assert(slots[2] == 12); // FAILS
  return 0;
}
