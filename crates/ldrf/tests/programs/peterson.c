// Peterson's algorithm, with both threads running one function.
#include <assert.h>
#include <pthread.h>

volatile int wants[2], turn;
int inside;

void *contender(void *arg) {
  int self = (int)(long)arg, other = 1 - self;
  wants[self] = 1;
  turn = other;
  while (wants[other] && turn == other)
    ;
  inside = self;
  assert(inside == self);
  wants[self] = 0;
  return NULL;
}

int main(void) {
  pthread_t threads[2];
  for (long i = 0; i < 2; i++)
    pthread_create(&threads[i], NULL, contender, (void *)i);
  for (int i = 0; i < 2; i++)
    pthread_join(threads[i], NULL);
  return 0;
}
