// The broken twin of reference_count.c.
#include <assert.h>
#include <pthread.h>

struct object {
  pthread_mutex_t lock;
  int references;
  int is_freed;
} object = {PTHREAD_MUTEX_INITIALIZER, 2, 0};

void *owner(void *arg) {
  struct object *o = arg;
  pthread_mutex_lock(&o->lock);
  assert(!o->is_freed); // FAILS
  if (--o->references == 0)
    o->is_freed = 1;
  pthread_mutex_unlock(&o->lock);
  return NULL;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, owner, &object);
  pthread_create(&b, NULL, owner, &object);
  owner(&object);
  pthread_join(a, NULL);
  pthread_join(b, NULL);
  return 0;
}
