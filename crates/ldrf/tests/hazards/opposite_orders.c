// lists: cycle
// Two threads take two mutexes in opposite orders.
#include <pthread.h>
#include <assert.h>
pthread_mutex_t m=PTHREAD_MUTEX_INITIALIZER,n=PTHREAD_MUTEX_INITIALIZER; int x;
void *w(void *a){ pthread_mutex_lock(&m);pthread_mutex_lock(&n); x++; pthread_mutex_unlock(&n);pthread_mutex_unlock(&m); return 0; }
int main(void){ pthread_t a; pthread_create(&a,0,w,0); pthread_mutex_lock(&n);pthread_mutex_lock(&m); x++; pthread_mutex_unlock(&m);pthread_mutex_unlock(&n); pthread_join(a,0); assert(x == 2); return 0; }
