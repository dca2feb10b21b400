// lists: nothing
// A semaphore hands a value over.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
sem_t s; int v;
void *w(void *p) { v = 42; sem_post(&s); return 0; }
int main(void) { pthread_t t; sem_init(&s, 0, 0); pthread_create(&t, 0, w, 0); sem_wait(&s);
  assert(v == 42);
}
