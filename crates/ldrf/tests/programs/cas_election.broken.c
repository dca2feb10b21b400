// The broken twin of cas_election.c.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int leader;
int winners;

void *candidate(void *arg) {
  int nobody = 0;
  if (atomic_compare_exchange_strong(&leader, &nobody, (int)(long)arg))
    winners++;
  else
    assert(nobody != 0);
  return NULL;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, candidate, (void *)0);
  pthread_create(&b, NULL, candidate, (void *)2);
  pthread_join(a, NULL);
  pthread_join(b, NULL);
  assert(winners == 1); // FAILS
  return 0;
}
