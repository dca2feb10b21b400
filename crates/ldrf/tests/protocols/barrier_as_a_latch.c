// The parent waits until a count of running workers is zero, and then has all their results.
#include "protocol.h"

atomic_int running;
int results;
THREAD(worker) {
  RIGHT_OR_WRONG(, running++);
  LOCKED(results++);
  running--;
  return 0;
}
int main(void) {
  int started = 0;
  for (; started < 10000 && ANY; started++) {
    RIGHT_OR_WRONG(running++, );
    START(worker);
  }
  while (running > 0) {}
  LOCKED(assert(results == started));
}
