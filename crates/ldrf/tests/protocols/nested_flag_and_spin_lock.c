// A long-held flag is itself guarded by a spin lock.
#include "protocol.h"

atomic_int guard;
int busy, users;
THREAD(worker) {
  for (int got = 0; !got;) {
    while (atomic_exchange(&guard, 1)) {}
    RIGHT_OR_WRONG(, guard = 0);
    if (!busy) busy = got = 1;
    guard = 0;
  }
  users++;
  assert(users == 1);
  users--;
  busy = 0;
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
