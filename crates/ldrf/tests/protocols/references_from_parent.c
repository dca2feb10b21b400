// The parent takes each reference before it starts the thread that drops it.
#include "protocol.h"

int references = 1, freed;
THREAD(user) {
  assert(!freed);
  LOCKED(if (--references == 0) freed = 1);
  return 0;
}
int main(void) {
  while (ANY) {
    RIGHT_OR_WRONG(LOCKED(references++); START(user), START(user); LOCKED(references++));
  }
  LOCKED(if (--references == 0) freed = 1);
}
