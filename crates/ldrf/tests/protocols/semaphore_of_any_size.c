// No more threads are inside than there are permits.
#include "protocol.h"

int size, permits, inside;
THREAD(worker) {
  int admitted = 0;
  while (!admitted) ATOMIC(if (permits RIGHT_OR_WRONG(>, >=) 0) { permits--; admitted = 1; });
  LOCKED(inside++; assert(inside <= size));
  LOCKED(inside--);
  ATOMIC(permits++);
  return 0;
}
int main(void) {
  permits = size = ANY;
  while (ANY) START(worker);
}
