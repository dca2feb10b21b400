// A pthread spin lock excludes as a mutex does.
#include <assert.h>
#include <pthread.h>

int produced, stored;
pthread_spinlock_t lock;

void *worker(void *arg) {
  do {
    pthread_spin_lock(&lock);
    produced++;
    stored++;
    assert(produced == stored);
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
