// A ticket lock admits one thread at a time.
#include <assert.h>
#include <pthread.h>

unsigned next_ticket, serving;
int inside;

void *customer(void *arg) {
  unsigned ticket = __sync_fetch_and_add(&next_ticket, 1);
  while (__atomic_load_n(&serving, __ATOMIC_ACQUIRE) != ticket)
    ;
  inside++;
  assert(inside == 1);
  inside--;
  __atomic_store_n(&serving, ticket + 1, __ATOMIC_RELEASE);
  return NULL;
}

int main(void) {
  pthread_t t1, t2;
  pthread_create(&t1, NULL, customer, NULL);
  pthread_create(&t2, NULL, customer, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
