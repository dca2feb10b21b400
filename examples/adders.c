// Two threads add 1 and 2 to a counter, a hundred times each.
#include <assert.h>
#include <pthread.h>

int x;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *add(void *amount) {
  for (int i = 0; i < 100; i++) {
    pthread_mutex_lock(&lock);
    x += (int)(long)amount;
    pthread_mutex_unlock(&lock);
  }
  return 0;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, 0, add, (void *)1);
  pthread_create(&b, 0, add, (void *)2);
  pthread_join(a, 0);
  pthread_join(b, 0);
  assert(x == 300);
}
