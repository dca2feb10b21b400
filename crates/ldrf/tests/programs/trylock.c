// Only a thread that got the lock touches the pair.
#include <assert.h>
#include <pthread.h>

int left, right;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;

void *worker(void *arg) {
  for (;;) {
    int status = pthread_mutex_trylock(&m);
    if (status != 0)
      continue;
    left++;
    right++;
    assert(left == right);
    pthread_mutex_unlock(&m);
  }
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, worker, NULL);
  pthread_create(&t2, NULL, worker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
