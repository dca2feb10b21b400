// The broken twin of philosophers.c.
#include <assert.h>
#include <pthread.h>

#define SEATS 3

pthread_mutex_t forks[SEATS];
int in_use[SEATS];

void *dine(void *arg) {
  int left = *(int *)arg, right = (left + 1) % SEATS;
  pthread_mutex_lock(&forks[left]);
  in_use[left]++;
  in_use[right]++;
  assert(in_use[left] == 1); // FAILS
  in_use[left]--;
  in_use[right]--;
  pthread_mutex_unlock(&forks[left]);
  return NULL;
}

int main(void) {
  pthread_t threads[SEATS];
  int seats[SEATS];
  for (int i = 0; i < SEATS; i++)
    pthread_mutex_init(&forks[i], NULL);
  for (int i = 0; i < SEATS; i++) {
    seats[i] = i;
    pthread_create(&threads[i], NULL, dine, &seats[i]);
  }
  for (int i = 0; i < SEATS; i++)
    pthread_join(threads[i], NULL);
  return 0;
}
