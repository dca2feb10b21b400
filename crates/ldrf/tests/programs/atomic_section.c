// Two variables change together in an atomic section.
#include <pthread.h>

extern void __VERIFIER_atomic_begin(void);
extern void __VERIFIER_atomic_end(void);
extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned, const char *);
void reach_error(void) { __assert_fail("0", "atomic_section.c", 3, "reach_error"); }
void __VERIFIER_assert(int cond) {
  if (!cond) {
  ERROR: { reach_error(); abort(); }
  }
}

int x, y;

void *step(void *arg) {
  while (1) {
    __VERIFIER_atomic_begin();
    x++;
    y++;
    __VERIFIER_atomic_end();
  }
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, step, NULL);
  pthread_create(&b, NULL, step, NULL);
  __VERIFIER_atomic_begin();
  __VERIFIER_assert(x == y);
  __VERIFIER_atomic_end();
  return 0;
}
