// A turn goes round three kinds of worker, and only one worker has it.
#include "protocol.h"

atomic_int turn;
int users;
THREAD(worker) {
  int mine = ANY;
  if (mine < 0 || mine > 2) return 0;
  int expected = mine;
  if (!atomic_compare_exchange_strong(&turn, &expected, RIGHT_OR_WRONG(-1, 2))) return 0;
  users++;
  assert(users == 1);
  users--;
  turn = (mine + 1) % 3;
  return 0;
}
int main(void) {
  while (ANY) START(worker);
}
