// lists: cycle deadlock
// The assertion holds only because a deadlock comes first.
#include <pthread.h>
#include <assert.h>
pthread_mutex_t m=PTHREAD_MUTEX_INITIALIZER; int x;
void *w(void *a){ pthread_mutex_lock(&m); x=1; pthread_mutex_unlock(&m); return 0; }
int main(void){ pthread_t a; pthread_mutex_lock(&m); pthread_create(&a,0,w,0);
  pthread_join(a,0);
  pthread_mutex_unlock(&m);
  assert(x == 42);
  return 0; }
