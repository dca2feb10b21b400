// An object is not freed while a thread holds a reference.
#include "protocol.h"

int references = 1, freed;
void put(void) {
  int left;
  LOCKED(left = --references);
  if (left == RIGHT_OR_WRONG(0, 1)) freed = 1;
}
THREAD(user) {
  int got = 0;
  LOCKED(if (references > 0) { references++; got = 1; });
  if (!got) return 0;
  assert(!freed);
  put();
  return 0;
}
int main(void) {
  while (ANY) START(user);
  put();
}
