// Who has popped an index finds room to push it back.
#include "protocol.h"

atomic_int top = 64;
THREAD(borrower) {
  int seen = top;
  if (seen <= 0) return 0;
  if (!atomic_compare_exchange_strong(&top, &seen, seen - 1)) RIGHT_OR_WRONG(return 0, {});
  seen = top;
  do {
    assert(seen < 64);
  } while (!atomic_compare_exchange_weak(&top, &seen, seen + 1));
  return 0;
}
int main(void) {
  while (ANY) START(borrower);
}
