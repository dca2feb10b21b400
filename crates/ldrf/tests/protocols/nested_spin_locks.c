// Two hand-made locks, one inside the other, each guard their own variable.
#include "protocol.h"

atomic_int outer, inner;
int under_outer, under_inner;
THREAD(both) {
  while (atomic_exchange(&outer, 1)) {}
  under_outer = 1;
  while (atomic_exchange(&inner, 1)) {}
  under_inner = 1;
  assert(under_outer == 1 && under_inner == 1);
  under_outer = 0;
  inner = 0;
  outer = 0;
  return 0;
}
THREAD(inner_only) {
  while (atomic_exchange(&inner, 1)) {}
  RIGHT_OR_WRONG(under_inner = 2; inner = 0, inner = 0; under_inner = 2);
  return 0;
}
int main(void) {
  while (ANY) { START(both); START(inner_only); }
}
