// The broken twin of semaphore_handoff.c.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>

int message;
sem_t ready;

void *sender(void *arg) {
  message = 7;
  sem_post(&ready);
  return NULL;
}

void *receiver(void *arg) {
  sem_wait(&ready);
  assert(message == 7); // FAILS
  return NULL;
}

int main(void) {
  sem_init(&ready, 0, 1);
  pthread_t t1, t2;
  pthread_create(&t1, NULL, sender, NULL);
  pthread_create(&t2, NULL, receiver, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  return 0;
}
