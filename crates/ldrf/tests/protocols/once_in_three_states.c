// One thread sets a table up, and the others wait until it has.
#include "protocol.h"

enum { FRESH, RUNNING, DONE };
atomic_int state;
int table;
THREAD(worker) {
  int fresh = FRESH;
  if (atomic_compare_exchange_strong(&state, &fresh, RUNNING)) {
    table += 42;
    state = DONE;
  }
  while (state < RIGHT_OR_WRONG(DONE, RUNNING)) {}
  assert(table == 42);
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
