// lists: nothing
// A value is set by pthread_once and read after it.
#include <assert.h>
#include <pthread.h>
pthread_once_t o = PTHREAD_ONCE_INIT; int v;
void init(void) { v++; }
void *w(void *p) { pthread_once(&o, init);
  assert(v == 1);
  return 0; }
int main(void) { pthread_t t, u; pthread_create(&t, 0, w, 0); pthread_create(&u, 0, w, 0); w(0); w(0); }
