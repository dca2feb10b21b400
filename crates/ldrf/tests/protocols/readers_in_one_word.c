// One word holds the number of readers, or -1 for a writer.
#include "protocol.h"

atomic_int state;
int torn;
THREAD(reader) {
  int seen = state;
  if (seen < RIGHT_OR_WRONG(0, -1) || seen > 1000) return 0;
  if (!atomic_compare_exchange_strong(&state, &seen, seen + 1)) return 0;
  assert(!torn);
  atomic_fetch_sub(&state, 1);
  return 0;
}
THREAD(writer) {
  int idle = 0;
  if (!atomic_compare_exchange_strong(&state, &idle, -1)) return 0;
  torn = 1;
  torn = 0;
  state = 0;
  return 0;
}
int main(void) {
  while (ANY) { START(reader); START(writer); }
}
