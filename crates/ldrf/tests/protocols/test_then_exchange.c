// A spin lock reads before it exchanges, and is taken again and again.
#include "protocol.h"

atomic_int taken;
long in, out;
THREAD(worker) {
  while (ANY) {
    do {
      while (taken) {}
    } while (RIGHT_OR_WRONG(atomic_exchange(&taken, 1), (taken = 1, 0)));
    assert(in == out);
    in++;
    out++;
    taken = 0;
  }
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
