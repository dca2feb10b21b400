// lists: value
// The write comes after the post, so the semaphore does not hand it over.
#include <pthread.h>
#include <semaphore.h>
sem_t ready;
int value;
void *produce(void *arg) { sem_post(&ready); value = 42; return 0; }
int main(void) {
  pthread_t thread;
  sem_init(&ready, 0, 0);
  pthread_create(&thread, 0, produce, 0);
  sem_wait(&ready);
  return value;
}
