// Two threads move money from one account to another. The first assertion holds. The second can fail,
// because the lock is released between the test and the withdrawal.
#include <assert.h>
#include <pthread.h>

int checking = 10, savings;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *save(void *arg) {
  pthread_mutex_lock(&lock);
  int enough = checking >= 7;
  pthread_mutex_unlock(&lock);
  if (enough) {
    pthread_mutex_lock(&lock);
    checking -= 7;
    savings += 7;
    assert(checking + savings == 10);
    assert(checking >= 0);
    pthread_mutex_unlock(&lock);
  }
  return 0;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, 0, save, 0);
  pthread_create(&b, 0, save, 0);
  pthread_join(a, 0);
  pthread_join(b, 0);
}
