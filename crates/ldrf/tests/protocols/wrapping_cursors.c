// Two cursors go round a ring together, under a hand-made lock.
#include "protocol.h"

atomic_int taken;
int head, tail;
THREAD(worker) {
  while (atomic_exchange(&taken, 1)) {}
  assert(head == tail);
  int at = head;
  if (at == 5) head = 0; else head = at + 1;
  at = tail;
  if (at == RIGHT_OR_WRONG(5, 4)) tail = 0; else tail = at + 1;
  taken = 0;
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
