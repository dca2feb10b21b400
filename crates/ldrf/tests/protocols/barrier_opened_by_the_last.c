// The last to arrive opens the barrier, and nobody is then in the first phase.
#include "protocol.h"

int missing, is_open, second_phase;
THREAD(worker) {
  assert(!second_phase);
  LOCKED(if (--missing == RIGHT_OR_WRONG(0, 1)) is_open = 1);
  while (!is_open) {}
  second_phase = 1;
  return 0;
}
int main(void) {
  int n = ANY;
  missing = n;
  for (int i = 0; i < n; i++) START(worker);
}
