// The broken twin of bounded_queue.c.
#include <assert.h>
#include <pthread.h>

#define SIZE 4

struct queue {
  int items[SIZE];
  int head, tail, count;
  pthread_mutex_t lock;
  pthread_cond_t not_empty, not_full;
} queue = {
  .lock = PTHREAD_MUTEX_INITIALIZER,
  .not_empty = PTHREAD_COND_INITIALIZER,
  .not_full = PTHREAD_COND_INITIALIZER,
};

static void put(struct queue *q, int item) {
  pthread_mutex_lock(&q->lock);
  while (q->count == SIZE)
    pthread_cond_wait(&q->not_full, &q->lock);
  q->items[q->tail] = item;
  q->tail = (q->tail + 1) % SIZE;
  q->count++;
  assert(q->count <= SIZE);
  pthread_cond_broadcast(&q->not_empty);
  pthread_mutex_unlock(&q->lock);
}

static int get(struct queue *q) {
  pthread_mutex_lock(&q->lock);
  if (q->count == 0)
    pthread_cond_wait(&q->not_empty, &q->lock);
  int item = q->items[q->head];
  q->head = (q->head + 1) % SIZE;
  q->count--;
  assert(q->count >= 0); // FAILS
  pthread_cond_signal(&q->not_full);
  pthread_mutex_unlock(&q->lock);
  return item;
}

void *producer(void *arg) {
  for (int i = 0; i < 20; i++)
    put(arg, i);
  return NULL;
}

void *consumer(void *arg) {
  for (int i = 0; i < 10; i++)
    get(arg);
  return NULL;
}

int main(void) {
  pthread_t p, c1, c2;
  pthread_create(&p, NULL, producer, &queue);
  pthread_create(&c1, NULL, consumer, &queue);
  pthread_create(&c2, NULL, consumer, &queue);
  pthread_join(p, NULL);
  pthread_join(c1, NULL);
  pthread_join(c2, NULL);
  return 0;
}
