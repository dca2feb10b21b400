// Dekker's algorithm.
#include <assert.h>
#include <pthread.h>

int wants[2], turn, inside;

static void contend(int self) {
  wants[self] = 1;
  while (wants[!self]) {
    if (turn != self) {
      wants[self] = 0;
      while (turn != self) {
      }
      wants[self] = 1;
    }
  }
  inside++;
  assert(inside == 1);
  inside--;
  turn = !self;
  wants[self] = 0;
}

void *zero(void *arg) {
  contend(0);
  return NULL;
}

void *one(void *arg) {
  contend(1);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, zero, NULL);
  pthread_create(&t2, NULL, one, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
