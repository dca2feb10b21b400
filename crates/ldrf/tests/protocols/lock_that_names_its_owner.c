// The lock word holds the number of its owner.
#include "protocol.h"

atomic_int owner;
THREAD(worker) {
  int me = ANY, nobody = 0;
  if (me < RIGHT_OR_WRONG(1, 0) || !atomic_compare_exchange_strong(&owner, &nobody, me)) return 0;
  assert(owner == me);
  owner = 0;
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
