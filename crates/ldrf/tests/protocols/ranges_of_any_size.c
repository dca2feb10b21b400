// Each worker claims as much as it likes by compare-and-swap, and marks its elements as its own.
#include "protocol.h"

atomic_int next;
int watched, element;
THREAD(worker) {
  int start = next, end = ANY, mark = ANY;
  if (end <= start) return 0;
  if (!atomic_compare_exchange_strong(&next, &start, end)) return 0;
  if (start <= watched && watched RIGHT_OR_WRONG(<, <=) end) {
    element = mark;
    assert(element == mark);
  }
  return 0;
}
int main(void) {
  watched = ANY;
  while (ANY) START(worker);
}
