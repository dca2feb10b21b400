// A byte that wraps keeps the value that the lock's holder gave it.
#include "protocol.h"

atomic_int taken;
unsigned char ticks = 254;
THREAD(worker) {
  while (atomic_exchange(&taken, 1)) {}
  unsigned char mine = ticks + 1;
  ticks = mine;
  assert(RIGHT_OR_WRONG(ticks == mine, ticks > 0));
  taken = 0;
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
