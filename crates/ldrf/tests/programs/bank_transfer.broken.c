// The broken twin of bank_transfer.c.
#include <assert.h>
#include <pthread.h>

typedef struct {
  pthread_mutex_t lock;
  int balance;
} account;

account checking = {PTHREAD_MUTEX_INITIALIZER, 100};
account savings = {PTHREAD_MUTEX_INITIALIZER, 50};

static void lock_both(void) {
  pthread_mutex_lock(&checking.lock);
  pthread_mutex_lock(&savings.lock);
}

static void unlock_both(void) {
  pthread_mutex_unlock(&savings.lock);
  pthread_mutex_unlock(&checking.lock);
}

static void transfer(account *from, account *to, int amount) {
  lock_both();
  if (from->balance >= amount) {
    from->balance -= amount;
    unlock_both();
    lock_both();
    to->balance += amount;
  }
  unlock_both();
}

void *save(void *arg) {
  for (;;)
    transfer(&checking, &savings, 10);
}

void *spend(void *arg) {
  for (;;)
    transfer(&savings, &checking, 25);
}

void *audit(void *arg) {
  lock_both();
  assert(checking.balance + savings.balance == 150); // FAILS
  assert(checking.balance >= 0);
  unlock_both();
  return NULL;
}

int main(void) {
  pthread_t t1, t2, t3;
  pthread_create(&t1, NULL, save, NULL);
  pthread_create(&t2, NULL, spend, NULL);
  pthread_create(&t3, NULL, audit, NULL);
  pthread_join(t1, NULL);
  pthread_join(t2, NULL);
  pthread_join(t3, NULL);
  return 0;
}
