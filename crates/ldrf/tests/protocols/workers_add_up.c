// Each of n workers adds one, and all are joined.
#include "protocol.h"

int total;
THREAD(worker) {
  RIGHT_OR_WRONG(LOCKED(total++), total++);
  return 0;
}
int main(int argc, char **argv) {
  pthread_t threads[64];
  if (argc > 64) return 0;
  for (int i = 0; i < argc; i++) pthread_create(&threads[i], 0, worker, 0);
  for (int i = 0; i < argc; i++) pthread_join(threads[i], 0);
  assert(total == argc);
}
