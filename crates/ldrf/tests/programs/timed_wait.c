// A wait that times out says nothing of the condition.
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <time.h>

int tokens;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t arrived = PTHREAD_COND_INITIALIZER;

void *giver(void *arg) {
  pthread_mutex_lock(&m);
  tokens++;
  pthread_cond_signal(&arrived);
  pthread_mutex_unlock(&m);
  return NULL;
}

void *taker(void *arg) {
  struct timespec deadline;
  clock_gettime(CLOCK_REALTIME, &deadline);
  pthread_mutex_lock(&m);
  while (tokens == 0)
    if (pthread_cond_timedwait(&arrived, &m, &deadline) == ETIMEDOUT)
      goto out;
  tokens--;
  assert(tokens >= 0);
out:
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, giver, NULL);
  pthread_create(&t2, NULL, taker, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
