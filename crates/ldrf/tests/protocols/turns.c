// Two threads exclude each other by flags and a turn, around an unbounded counter.
#include "protocol.h"

atomic_int wants_a, wants_b, turn;
long left, right;
void *other(void *unused) {
  for (;;) {
    wants_b = 1;
    turn = 0;
    while (wants_a && turn == 0) {}
    left++;
    right++;
    wants_b = 0;
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, other, 0);
  for (;;) {
#ifdef BROKEN
    turn = 1;
#endif
    wants_a = 1;
#ifndef BROKEN
    turn = 1;
#endif
    while (wants_b && turn == 1) {}
    assert(left == right);
    wants_a = 0;
  }
}
