// lists: nothing
// A barrier keeps the accesses on its two sides apart.
#include <assert.h>
#include <pthread.h>
pthread_barrier_t b; pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER; int v;
void *w(void *p) { pthread_mutex_lock(&m); v = 3; pthread_mutex_unlock(&m); pthread_barrier_wait(&b); return 0; }
int main(void) {
  pthread_t t[3]; pthread_barrier_init(&b, 0, 4);
  for (int k = 0; k < 3; k++) pthread_create(&t[k], 0, w, 0);
  pthread_barrier_wait(&b); v = 5;
  assert(v == 5);
}
