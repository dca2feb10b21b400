// lists: nothing
// Opposite orders are harmless under a common outer mutex.
#include <pthread.h>
#define FREE PTHREAD_MUTEX_INITIALIZER
pthread_mutex_t a = FREE, b = FREE, c = FREE;
void *t0(void *p) { pthread_mutex_lock(&c); pthread_mutex_lock(&a); pthread_mutex_lock(&b); pthread_mutex_unlock(&b); pthread_mutex_unlock(&a); pthread_mutex_unlock(&c); return 0; }
void *t1(void *p) { pthread_mutex_lock(&c); pthread_mutex_lock(&b); pthread_mutex_lock(&a); pthread_mutex_unlock(&a); pthread_mutex_unlock(&b); pthread_mutex_unlock(&c); return 0; }
int main(void) { pthread_t t; pthread_create(&t, 0, t0, 0); pthread_create(&t, 0, t1, 0); }
