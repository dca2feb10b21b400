// The top of a stack that moves by compare-and-swap stays within the stack.
#include "protocol.h"

atomic_int top;
THREAD(mover) {
  for (;;) {
    int seen = top, step = ANY ? 1 : -1;
    if (seen + step < 0 || seen + step > 100) continue;
    RIGHT_OR_WRONG(atomic_compare_exchange_weak(&top, &seen, seen + step), atomic_fetch_add(&top, step));
    int now = top;
    assert(0 <= now && now <= 100);
  }
}
int main(void) {
  while (ANY) START(mover);
}
