// What a worker was handed lies behind the cursor for good, and within the input.
#include "protocol.h"

int next, size;
THREAD(worker) {
  for (;;) {
    int end;
    LOCKED(end = size - next > 16 ? next + 16 : size; RIGHT_OR_WRONG(next = end, next = end < size ? end : 0));
    LOCKED(assert(end <= next && next <= size));
  }
}
int main(void) {
  size = ANY;
  if (size < 0) return 0;
  while (ANY) START(worker);
}
