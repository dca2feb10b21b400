// Work is handed out in chunks, and no element is in two of them.
#include "protocol.h"

long next, watched;
int owners;
THREAD(worker) {
  long start;
  LOCKED(start = next; next += RIGHT_OR_WRONG(8, 7));
  if (start <= watched && watched < start + 8) {
    owners++;
    assert(owners == 1);
  }
  return 0;
}
int main(void) {
  watched = ANY;
  while (ANY) START(worker);
}
