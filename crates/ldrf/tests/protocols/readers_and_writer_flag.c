// Readers are counted, and a writer waits until there is none.
#include "protocol.h"

pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int readers, writing, torn;
THREAD(reader) {
  LOCKED(while (writing) pthread_cond_wait(&changed, &m); readers++);
  assert(!torn);
  LOCKED(readers--; pthread_cond_broadcast(&changed));
  return 0;
}
THREAD(writer) {
  LOCKED(while (writing || readers > RIGHT_OR_WRONG(0, 1)) pthread_cond_wait(&changed, &m); writing = 1);
  torn = 1;
  torn = 0;
  LOCKED(writing = 0; pthread_cond_broadcast(&changed));
  return 0;
}
int main(void) {
  while (ANY) { START(reader); START(writer); }
}
