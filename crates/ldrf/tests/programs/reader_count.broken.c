// The broken twin of reader_count.c.
#include <assert.h>
#include <pthread.h>

int readers, writing;
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void *reader(void *arg) {
  pthread_mutex_lock(&m);
  while (writing)
    pthread_cond_wait(&changed, &m);
  readers++;
  pthread_mutex_unlock(&m);

  pthread_mutex_lock(&m);
  assert(writing == 0); // FAILS
  readers--;
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&m);
  return NULL;
}

void *writer(void *arg) {
  pthread_mutex_lock(&m);
  while (readers > 1 || writing)
    pthread_cond_wait(&changed, &m);
  writing = 1;
  pthread_mutex_unlock(&m);

  pthread_mutex_lock(&m);
  writing = 0;
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&m);
  return NULL;
}

int main(void) {
  pthread_t t1, t2, t3;
  pthread_create(&t1, NULL, reader, NULL);
  pthread_create(&t2, NULL, reader, NULL);
  pthread_create(&t3, NULL, writer, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  pthread_join(t3, NULL);
  return 0;
}
