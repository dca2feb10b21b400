// No two threads pop the same index, whichever one is watched.
#include "protocol.h"

atomic_int top;
int watched, owners;
THREAD(popper) {
  int mine = top;
  do {
    if (mine <= 0) return 0;
  } while (!RIGHT_OR_WRONG(atomic_compare_exchange_weak(&top, &mine, mine - 1), (top = mine - 1, 1)));
  if (mine == watched) {
    owners++;
    assert(owners == 1);
  }
  return 0;
}
int main(void) {
  top = ANY;
  watched = ANY;
  while (ANY) START(popper);
}
