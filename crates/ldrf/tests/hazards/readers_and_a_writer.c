// lists: nothing
// Readers hold the lock shared, and the writer exclusively.
#include <assert.h>
#include <pthread.h>
pthread_rwlock_t l = PTHREAD_RWLOCK_INITIALIZER; int a, b;
void *wr(void *p) { for (;;) { pthread_rwlock_wrlock(&l); if (a < 1000000) { a++; b++; } pthread_rwlock_unlock(&l); } }
void *rd(void *p) { for (;;) { pthread_rwlock_rdlock(&l);
  assert(a == b);
  pthread_rwlock_unlock(&l); } }
int main(void) { pthread_t t; pthread_create(&t, 0, wr, 0); pthread_create(&t, 0, rd, 0); pthread_create(&t, 0, rd, 0); }
