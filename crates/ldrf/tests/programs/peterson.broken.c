// The broken twin of peterson.c.
#include <assert.h>
#include <pthread.h>

volatile int wants[2], turn;
int inside;

void *contender(void *arg) {
  int self = (int)(long)arg, other = 1 - self;
  turn = other;
  wants[self] = 1;
  while (wants[other] && turn == other)
    ;
  inside = self;
  assert(inside == self); // FAILS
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
