// A thread-local variable says whether its thread holds a hand-made lock.
#include "protocol.h"

atomic_int taken;
RIGHT_OR_WRONG(_Thread_local, ) int holds;
int users;
THREAD(worker) {
  if (!atomic_exchange(&taken, 1)) holds = 1;
  if (holds) {
    users++;
    assert(users == 1);
    users--;
    taken = 0;
  }
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
