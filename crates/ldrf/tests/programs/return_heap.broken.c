// The broken twin of return_heap.c.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

void *compute(void *arg) {
  int *answer = malloc(sizeof *answer);
  if (answer == NULL)
    abort();
  *answer = *(int *)arg - 2;
  return answer;
}

int main(void) {
  int question = 40, *answer;
  pthread_t thread;
  pthread_create(&thread, NULL, compute, &question);
  pthread_join(thread, (void **)&answer);
  assert(*answer == 42); // FAILS
  free(answer);
  return 0;
}
