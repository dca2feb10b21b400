// The broken twin of spin_lock.c.
#include <assert.h>
#include <pthread.h>

int produced, stored;
pthread_spinlock_t lock;

void *worker(void *arg) {
  do {
    produced++;
    pthread_spin_lock(&lock);
    stored++;
    assert(produced == stored); // FAILS
    pthread_spin_unlock(&lock);
  } while (1);
}

int main(void) {
  pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);
  pthread_t t1, t2;
  pthread_create(&t1, NULL, worker, NULL);
  pthread_create(&t2, NULL, worker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
