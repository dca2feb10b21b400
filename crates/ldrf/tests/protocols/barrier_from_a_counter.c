// Nobody passes the barrier before all n have prepared.
#include "protocol.h"

int n, prepared, arrived;
THREAD(worker) {
  RIGHT_OR_WRONG(LOCKED(prepared++); ATOMIC(arrived++), ATOMIC(arrived++); LOCKED(prepared++));
  while (arrived < n) {}
  LOCKED(assert(prepared == n));
  return 0;
}
int main(void) {
  n = ANY;
  for (int i = 0; i < n; i++) START(worker);
}
