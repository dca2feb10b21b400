// Two counting semaphores keep a buffer from overflowing and from running dry.
#include "protocol.h"

int slots = 10, items, filled;
THREAD(producer) {
  int got = 0;
  while (!got) ATOMIC(if (slots > 0) { slots--; got = 1; });
  RIGHT_OR_WRONG(, ATOMIC(items++));
  LOCKED(filled++; assert(filled <= 10));
  RIGHT_OR_WRONG(ATOMIC(items++), );
  return 0;
}
THREAD(consumer) {
  int got = 0;
  while (!got) ATOMIC(if (items > 0) { items--; got = 1; });
  LOCKED(assert(filled > 0); filled--);
  ATOMIC(slots++);
  return 0;
}
int main(void) {
  while (ANY) { START(producer); START(consumer); }
}
