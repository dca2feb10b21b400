// Threads draw a ticket for each of many visits.
#include "protocol.h"

long issued, served;
int visitor;
THREAD(worker) {
  int me = ANY;
  for (;;) {
    long mine;
    RIGHT_OR_WRONG(ATOMIC(mine = issued++), mine = issued++);
    while (served != mine) {}
    visitor = me;
    assert(visitor == me);
    served = mine + 1;
  }
}
int main(void) {
  while (ANY) START(worker);
}
