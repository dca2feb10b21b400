// A reader that sees the same even number before and after has read one writer's pair.
#include "protocol.h"

long sequence;
int first, second;
THREAD(writer) {
  int value = ANY;
  LOCKED(sequence++; first = value; second = value; sequence++);
  return 0;
}
THREAD(reader) {
  long before = sequence;
  if (RIGHT_OR_WRONG(before % 2 != 0, 0)) return 0;
  int a = first;
  int b = second;
  if (sequence == before) assert(a == b);
  return 0;
}
int main(void) {
  while (ANY) { START(reader); START(writer); }
}
