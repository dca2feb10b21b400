// Only the last of n holders frees the object.
#include "protocol.h"

int references, frees;
THREAD(holder) {
  int left;
  LOCKED(left = --references);
  if (left <= RIGHT_OR_WRONG(0, 1)) {
    frees++;
    assert(frees == 1);
  }
  return 0;
}
int main(void) {
  int n = ANY;
  references = n;
  for (int i = 0; i < n; i++) START(holder);
}
