// A reader compares the writes that had ended before it with those begun after it.
#include "protocol.h"

long begun, ended;
int first, second;
THREAD(writer) {
  int value = ANY;
  LOCKED(begun++; first = value; second = value; ended++);
  return 0;
}
THREAD(reader) {
  long before = RIGHT_OR_WRONG(ended, begun);
  int a = first;
  int b = second;
  if (begun == before) assert(a == b);
  return 0;
}
int main(void) {
  while (ANY) { START(reader); START(writer); }
}
