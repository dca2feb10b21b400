// A byte counts the users, and cannot wrap because it refuses one too many.
#include "protocol.h"

unsigned char users = 250;
THREAD(user) {
  int admitted = 0;
  LOCKED(if (users RIGHT_OR_WRONG(<, <=) 255) { users++; admitted = 1; });
  if (admitted) LOCKED(assert(users > 250); users--);
  return 0;
}
int main(void) {
  while (ANY) START(user);
}
