// Money leaves one account before it enters the other, and all has arrived after the joins.
#include "protocol.h"

int from = 1000, to;
THREAD(transfer) {
  LOCKED(from -= 3);
  RIGHT_OR_WRONG(LOCKED(to += 3), to += 3);
  return 0;
}
int main(void) {
  pthread_t threads[100];
  int n = ANY;
  if (n < 0 || n > 100) return 0;
  for (int i = 0; i < n; i++) pthread_create(&threads[i], 0, transfer, 0);
  for (int i = 0; i < n; i++) pthread_join(threads[i], 0);
  assert(from + to == 1000 && to == 3 * n);
}
