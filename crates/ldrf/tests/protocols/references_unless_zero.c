// A reference is taken by compare-and-swap, and never from a count of zero.
#include "protocol.h"

atomic_int references = 1;
int freed;
THREAD(user) {
  int seen = references;
  if (seen < RIGHT_OR_WRONG(1, 0) || seen > 1000) return 0;
  if (!atomic_compare_exchange_strong(&references, &seen, seen + 1)) return 0;
  assert(!freed);
  if (atomic_fetch_sub(&references, 1) == 1) freed = 1;
  return 0;
}
int main(void) {
  while (ANY) START(user);
  if (atomic_fetch_sub(&references, 1) == 1) freed = 1;
}
