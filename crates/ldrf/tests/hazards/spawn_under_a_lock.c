// lists: nothing
// The child passes through a mutex that the parent held when it created it.
#include <assert.h>
#include <pthread.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER; int v;
void *w(void *p) { pthread_mutex_lock(&m); pthread_mutex_unlock(&m); v++;
  assert(v == 2);
  return 0; }
int main(void) { pthread_t t; pthread_mutex_lock(&m); pthread_create(&t, 0, w, 0); v = 1; pthread_mutex_unlock(&m); pthread_join(t, 0); }
