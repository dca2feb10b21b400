// Indices are linked through an array, and each is popped once.
#include "protocol.h"

atomic_int top = 3;
int below[4] = {0, 0, 1, RIGHT_OR_WRONG(2, 3)}, watched, owners;
THREAD(popper) {
  int mine = top;
  if (mine == 0 || !atomic_compare_exchange_strong(&top, &mine, below[mine])) return 0;
  if (mine == watched) {
    owners++;
    assert(owners == 1);
  }
  return 0;
}
int main(void) {
  watched = ANY;
  while (ANY) START(popper);
}
