// A device stops only when no request is under way, and admits none afterwards.
#include "protocol.h"

int pending = 1, stopping, drained, stopped;
void leave(void) {
  int left;
  ATOMIC(left = --pending);
  if (left == 0) drained = 1;
}
THREAD(request) {
  int admitted = 0;
  RIGHT_OR_WRONG(ATOMIC(if (!stopping) { pending++; admitted = 1; }),
                 if (!stopping) { ATOMIC(pending++); admitted = 1; });
  if (!admitted) return 0;
  assert(!stopped);
  leave();
  return 0;
}
int main(void) {
  while (ANY) START(request);
  stopping = 1;
  leave();
  while (!drained) {}
  stopped = 1;
}
