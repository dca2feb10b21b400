// A flag is tested without the lock, and again with it.
#include "protocol.h"

atomic_int ready;
int setups;
THREAD(worker) {
  if (!ready) LOCKED(if (RIGHT_OR_WRONG(!ready, 1)) { setups++; ready = 1; });
  assert(setups == 1);
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
