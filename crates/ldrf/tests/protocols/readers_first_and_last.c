// The first reader takes the writers' lock, and the last gives it back.
#include "protocol.h"

atomic_int taken;
int readers, torn;
THREAD(reader) {
  LOCKED(if (readers == 0) while (atomic_exchange(&taken, 1)) {} readers++);
  assert(!torn);
  LOCKED(readers--; if (readers <= RIGHT_OR_WRONG(0, 1)) taken = 0);
  return 0;
}
THREAD(writer) {
  while (atomic_exchange(&taken, 1)) {}
  torn = 1;
  torn = 0;
  taken = 0;
  return 0;
}
int main(void) {
  while (ANY) { START(reader); START(writer); }
}
