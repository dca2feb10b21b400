/* The library functions that synchronise, start threads or transfer control, written in C.
 *
 * This file is not preprocessed. A constant `uses_NAME` says whether the program names such a function.
 * A volatile field is the model's own state, kept among the bytes of the program's object; so is
 * every variable here. Each call is replaced by a copy of the model, unless its name starts with
 * `shared_`. The numbers are those of Linux. */

typedef void *start_routine(void *);
typedef void handler(int, void *, void *);
struct thread { void *volatile result; };
struct timespec { long seconds, nanoseconds; };

/* What the intermediate language offers. */
long ldrf_unknown(long least, long greatest, const char *note);
int ldrf_perhaps(const char *note); /* 0, or 1 in a trace that is no witness */
int ldrf_choice(void);              /* 0 or 1, in a witness too */
void ldrf_approximate(const char *note);
void ldrf_assuming(const char *phrase);
void ldrf_require(int condition);
void ldrf_unwind(void), ldrf_ends_process(void);
void *ldrf_outside(void);
int ldrf_acquire(void *lock, int relock), ldrf_attempt(void *lock, int relock);
int ldrf_release(void *lock, int relock), ldrf_abandon(void *lock, int relock);
int ldrf_share(void *lock, int relock), ldrf_attempt_share(void *lock, int relock);
int ldrf_unshare(void *lock, int relock);
int ldrf_probe(void *lock, int relock), ldrf_spoil(void *lock, int relock);
void ldrf_atomic_lock(void *lock);
struct thread *ldrf_thread(void);
void ldrf_spawn(void *root, struct thread *thread, ...);
void ldrf_interrupt(void *jump, void *root, struct thread *thread, ...);
void ldrf_anywhere(void *jump);
int ldrf_join(struct thread *thread);
void ldrf_detach(struct thread *thread);
int setjmp(void *buffer);
void *malloc(unsigned long size);

enum { BLOCKS, COUNTS, IS_REFUSED };
enum { DONE, BUSY, REFUSED };
enum { EPERM = 1, EBUSY = 16, EINVAL = 22, EDEADLK = 35, ETIMEDOUT = 110, EOWNERDEAD = 130, ENOTRECOVERABLE };
/* An array of this length keeps all that is stored at an unknown index. */
enum { POOL = 1024 };

static long any_index(void) { return ldrf_unknown(0, POOL - 1, "which one of those registered"); }

/* Atomic sections. They can nest only if the program has some of its own. */

static char atomic;
void __VERIFIER_atomic_begin(void) { ldrf_acquire(&atomic, uses_atomic ? COUNTS : BLOCKS); }
void __VERIFIER_atomic_end(void) { ldrf_release(&atomic, uses_atomic ? COUNTS : BLOCKS); }

/* Jumps. Each place that can be jumped to has a mark. */

/* The marks below this are those of the models. */
enum { FIRST_MARK = 17 };
struct jump { volatile long mark, outer; };
static __thread long jump_target;
static __thread int jump_value;

void mark_jump(struct jump *buffer, long mark) { buffer->mark = mark; }
int catch_jump(long mark) { ldrf_require(jump_target == mark); return jump_value; }
void jump_to(long mark, int value) { jump_target = mark; jump_value = value; ldrf_unwind(); }
void longjmp(struct jump *buffer, int value) { jump_to(buffer->mark, value ? value : 1); }

void shared_jump_anywhere(void) {
  jump_to(ldrf_unknown(FIRST_MARK, 2147483647, "a `longjmp` from code that is not followed"),
          ldrf_unknown(-2147483647 - 1, 2147483647, "a `longjmp` from code that is not followed"));
}

/* The end of a thread. Its cleanup handlers form a chain of places, of which its start is the last. */

static __thread struct thread *self;
static __thread long cleanup;
static __thread void *exit_value;

void pthread_exit(void *value) { exit_value = value; jump_to(cleanup, 1); }
void __pthread_register_cancel(struct jump *buffer) { buffer->outer = cleanup; cleanup = buffer->mark; }
void __pthread_unregister_cancel(struct jump *buffer) { cleanup = buffer->outer; }
void __pthread_unwind_next(struct jump *buffer) { cleanup = buffer->outer; jump_to(cleanup, 1); }

void shared_cancelled(void) { pthread_exit((void *)-1); }
void pthread_testcancel(void) {
  if (uses_cancel && ldrf_perhaps("a cancellation point")) pthread_exit((void *)-1);
}
int pthread_cancel(struct thread *thread) { ldrf_approximate("`pthread_cancel`"); return 0; }
int pthread_setcanceltype(int type, int *old) {
  if (uses_cancel && type != 0) ldrf_anywhere(shared_cancelled);
  if (old) *old = ldrf_unknown(0, 1, "the result of `pthread_setcanceltype`");
  return type == 0 || type == 1 ? 0 : EINVAL;
}

/* What a function of which nothing is known may do besides returning. */
void exit(int status);
void leave_unknown(void) {
  if ((uses_atexit || uses_destructors) && ldrf_perhaps("an `exit` in an unknown function")) exit(1);
  pthread_testcancel();
  if (uses_setjmp && ldrf_perhaps("a `longjmp` from an unknown function")) shared_jump_anywhere();
}

/* Values for each thread, under a key. */

enum { KEYS = 8 };
static unsigned keys, key_has_destructor, key_is_deleted;
static __thread void *specific[KEYS], *more_specific[POOL];
static void (*key_destructors[POOL])(void *);

int pthread_key_create(unsigned *key, void (*destructor)(void *)) {
  ldrf_assuming("pthread_key_create succeeds");
  __VERIFIER_atomic_begin();
  unsigned fresh = keys++;
  if (key_is_deleted && ldrf_perhaps("a key that is used again")) fresh = ldrf_unknown(0, POOL - 1, "a key that is used again");
  if (destructor) key_has_destructor = 1;
  __VERIFIER_atomic_end();
  key_destructors[any_index()] = destructor;
  *key = fresh;
  return 0;
}
int pthread_key_delete(unsigned key) {
  __VERIFIER_atomic_begin();
  key_is_deleted = 1;
  __VERIFIER_atomic_end();
  return 0;
}
int pthread_setspecific(unsigned key, void *value) {
  if (key < KEYS) specific[key] = value; else more_specific[any_index()] = value;
  return 0;
}
void *pthread_getspecific(unsigned key) { return key < KEYS ? specific[key] : more_specific[any_index()]; }

void shared_destroy_keys(void) {
  __VERIFIER_atomic_begin();
  unsigned has_destructor = key_has_destructor;
  __VERIFIER_atomic_end();
  if (!has_destructor) return;
  while (ldrf_unknown(0, 1, "the destructors of keys")) {
    unsigned key = ldrf_unknown(0, KEYS, "the destructors of keys");
    void *value = pthread_getspecific(key);
    pthread_setspecific(key, 0);
    if (value) key_destructors[any_index()](value);
  }
}

static void end_thread(void) {
  if (uses_keys) shared_destroy_keys();
  if (uses_atomic) ldrf_abandon(&atomic, COUNTS);
}

/* The end of the program. The other threads could have taken their steps first, so none is stopped. */

enum { EXIT_HANDLERS = 4 };
typedef void exit_handler(int, void *);
static unsigned exit_handler_count;
static exit_handler *exit_handlers[EXIT_HANDLERS], *more_exit_handlers[POOL];
static void *exit_arguments[POOL];

int atexit(exit_handler *function) {
  ldrf_assuming("atexit succeeds");
  __VERIFIER_atomic_begin();
  if (exit_handler_count < EXIT_HANDLERS) exit_handlers[exit_handler_count++] = function;
  else { more_exit_handlers[any_index()] = function; exit_handler_count = EXIT_HANDLERS + 1; }
  __VERIFIER_atomic_end();
  return 0;
}
int on_exit(exit_handler *function, void *argument) {
  exit_arguments[any_index()] = argument;
  return atexit(function);
}
int at_quick_exit(exit_handler *function) { more_exit_handlers[any_index()] = function; return 0; }

static void call_exit_handler(exit_handler *function) {
  function(ldrf_unknown(-2147483647 - 1, 2147483647, "the exit status"), exit_arguments[any_index()]);
}

/* The program's own take its place. */
void shared_destructors(void) {}

void shared_exit(void) {
  while (uses_atexit) {
    exit_handler *function = 0;
    __VERIFIER_atomic_begin();
    if (exit_handler_count > EXIT_HANDLERS && ldrf_unknown(0, 1, "the handlers of `atexit`"))
      function = more_exit_handlers[any_index()];
    else if (exit_handler_count > EXIT_HANDLERS) function = exit_handlers[exit_handler_count = EXIT_HANDLERS - 1];
    else if (exit_handler_count > 0) function = exit_handlers[--exit_handler_count];
    __VERIFIER_atomic_end();
    if (!function) break;
    call_exit_handler(function);
  }
  shared_destructors();
}
void exit(int status) { shared_exit(); ldrf_require(0); }
void quick_exit(int status) {
  while (ldrf_perhaps("the handlers of `at_quick_exit`")) call_exit_handler(more_exit_handlers[any_index()]);
  ldrf_require(0);
}

static void last_thread(struct thread *thread) {
  ldrf_approximate("the end of the last thread");
  shared_exit();
}

void run_program(void (*start)(void)) {
  struct jump buffer;
  ldrf_atomic_lock(&atomic);
  struct thread *thread = self = ldrf_thread();
  if (setjmp(&buffer)) {
    thread->result = exit_value;
    end_thread();
    if (uses_atexit || uses_destructors) ldrf_spawn(last_thread, ldrf_thread());
    return;
  }
  cleanup = buffer.mark;
  start();
  shared_exit();
  /* Neither a join of this thread, nor the end of its atomic section, nor a wait for its locks comes after. */
  if (uses_self || uses_atomic || uses_thread_exit || uses_cancel) ldrf_require(0);
  ldrf_ends_process();
}

/* Threads. */

struct thread_attributes { volatile int is_detached; };

static void run_thread(struct thread *thread, start_routine *start, void *argument) {
  struct jump buffer;
  self = thread;
  if (setjmp(&buffer)) thread->result = exit_value;
  else { cleanup = buffer.mark; thread->result = start(argument); }
  end_thread();
}

int pthread_create(struct thread **handle, struct thread_attributes *attributes, start_routine *start, void *argument) {
  ldrf_assuming("pthread_create succeeds");
  struct thread *thread = ldrf_thread();
  if ((uses_detachstate || uses_unknown) && attributes && attributes->is_detached) ldrf_detach(thread);
  /* The new thread may read its handle. */
  if (handle) *handle = thread;
  ldrf_spawn(run_thread, thread, start, argument);
  return 0;
}
void open_entry(start_routine *start) {
  while (ldrf_choice()) ldrf_spawn(run_thread, ldrf_thread(), start, (void *)0);
}
int pthread_join(struct thread *thread, void **result) {
  pthread_testcancel();
  if (ldrf_join(thread)) return ldrf_unknown(1, EDEADLK, "the error of `pthread_join`");
  if (result) *result = thread->result;
  return 0;
}
int pthread_tryjoin_np(struct thread *thread, void **result) {
  ldrf_approximate("`pthread_tryjoin_np`");
  return ldrf_choice() ? EBUSY : pthread_join(thread, result);
}
int pthread_timedjoin_np(struct thread *thread, void **result, struct timespec *deadline) {
  ldrf_approximate("`pthread_timedjoin_np`");
  if (ldrf_choice()) return ldrf_choice() ? ETIMEDOUT : EINVAL;
  return pthread_join(thread, result);
}
int pthread_detach(struct thread *thread) { ldrf_detach(thread); return 0; }
struct thread *pthread_self(void) { return self; }
int pthread_equal(struct thread *first, struct thread *second) { return first == second; }
int pthread_attr_init(struct thread_attributes *attributes) { attributes->is_detached = 0; return 0; }
int pthread_attr_setdetachstate(struct thread_attributes *attributes, int state) {
  if (state != 0 && state != 1) return EINVAL;
  attributes->is_detached = state;
  return 0;
}

/* Mutexes and condition variables. The type lies where the static initialisers put it. */

struct mutex { int other[sizeof(long) == 8 ? 4 : 3]; volatile int type; };
struct mutex_attributes { volatile int type; };

static int is_invalid(struct timespec *deadline) {
  return ldrf_choice() && (deadline->nanoseconds < 0 || deadline->nanoseconds > 999999999);
}

int pthread_mutexattr_init(struct mutex_attributes *attributes) { attributes->type = 0; return 0; }
int pthread_mutexattr_settype(struct mutex_attributes *attributes, int type) {
  if (type < 0 || type > 3) return EINVAL;
  attributes->type = type;
  return 0;
}
int pthread_mutex_init(struct mutex *mutex, struct mutex_attributes *attributes) {
  mutex->type = 0;
  if ((uses_settype || uses_unknown) && attributes) mutex->type = attributes->type;
  /* A robust mutex comes free when its holder dies. */
  if (uses_robust && attributes) ldrf_spoil(mutex, BLOCKS);
  return 0;
}
static int acquired(void) {
  if (uses_robust && ldrf_perhaps("a robust mutex")) return ldrf_unknown(EOWNERDEAD, ENOTRECOVERABLE, "a robust mutex");
  return 0;
}
int pthread_mutex_lock(struct mutex *mutex) { return ldrf_acquire(mutex, mutex->type) ? EDEADLK : uses_robust ? acquired() : 0; }
int pthread_mutex_trylock(struct mutex *mutex) { return ldrf_attempt(mutex, mutex->type) ? EBUSY : uses_robust ? acquired() : 0; }
int pthread_mutex_timedlock(struct mutex *mutex, struct timespec *deadline) {
  int status = ldrf_attempt(mutex, mutex->type);
  if (status == DONE) return acquired();
  return status == REFUSED ? EDEADLK : is_invalid(deadline) ? EINVAL : ETIMEDOUT;
}
int pthread_mutex_clocklock(struct mutex *mutex, int clock, struct timespec *deadline) {
  return clock != 0 && clock != 1 ? EINVAL : pthread_mutex_timedlock(mutex, deadline);
}
/* The thread that `fork` makes does not own what its parent holds, which some types check. */
static __thread int is_forked;
int pthread_mutex_unlock(struct mutex *mutex) {
  if (uses_fork && is_forked && mutex->type && ldrf_perhaps("a mutex after `fork`")) return EPERM;
  return ldrf_release(mutex, mutex->type) || uses_robust && ldrf_perhaps("a robust mutex") ? EPERM : 0;
}

int pthread_mutex_destroy(struct mutex *mutex) { return ldrf_probe(mutex, BLOCKS) ? EBUSY : 0; }

int pthread_spin_lock(void *lock) { ldrf_acquire(lock, BLOCKS); return 0; }
int pthread_spin_trylock(void *lock) { return ldrf_attempt(lock, BLOCKS) ? EBUSY : 0; }
int pthread_spin_unlock(void *lock) { ldrf_release(lock, BLOCKS); return 0; }

static void may_wait(void) {
  ldrf_assuming("no deadlock in a wait for a condition variable, a semaphore or a barrier");
}

/* A wait may end at any time, signalled or not, so it only lets go of the mutex for a while. */
int pthread_cond_wait(void *condition, struct mutex *mutex) {
  may_wait();
  if (ldrf_release(mutex, mutex->type)) return EPERM;
  ldrf_acquire(mutex, mutex->type);
  pthread_testcancel();
  return uses_robust ? acquired() : 0;
}
int pthread_cond_timedwait(void *condition, struct mutex *mutex, struct timespec *deadline) {
  if (is_invalid(deadline)) return EINVAL;
  int error = pthread_cond_wait(condition, mutex);
  return error ? error : ldrf_choice() ? ETIMEDOUT : 0;
}
int pthread_cond_clockwait(void *condition, struct mutex *mutex, int clock, struct timespec *deadline) {
  return clock != 0 && clock != 1 ? EINVAL : pthread_cond_timedwait(condition, mutex, deadline);
}

/* Read-write locks. Each thread knows which it holds for writing, as only those refuse to be taken again. */

int pthread_rwlock_init(void *lock, void *attributes) { return 0; }
int pthread_rwlock_rdlock(void *lock) { return ldrf_share(lock, IS_REFUSED) ? EDEADLK : 0; }
int pthread_rwlock_wrlock(void *lock) { return ldrf_acquire(lock, IS_REFUSED) ? EDEADLK : 0; }
int pthread_rwlock_unlock(void *lock) {
  if (ldrf_release(lock, IS_REFUSED)) ldrf_unshare(lock, IS_REFUSED);
  return 0;
}
int pthread_rwlock_tryrdlock(void *lock) { return ldrf_attempt_share(lock, IS_REFUSED) ? EBUSY : 0; }
int pthread_rwlock_trywrlock(void *lock) { return ldrf_attempt(lock, IS_REFUSED) ? EBUSY : 0; }

static int timed_status(int status) { return status == DONE ? 0 : status == REFUSED ? EDEADLK : ETIMEDOUT; }
int pthread_rwlock_timedrdlock(void *lock, struct timespec *deadline) {
  return is_invalid(deadline) ? EINVAL : timed_status(ldrf_attempt_share(lock, IS_REFUSED));
}
int pthread_rwlock_timedwrlock(void *lock, struct timespec *deadline) {
  return is_invalid(deadline) ? EINVAL : timed_status(ldrf_attempt(lock, IS_REFUSED));
}
int pthread_rwlock_clockrdlock(void *lock, int clock, struct timespec *deadline) {
  return clock != 0 && clock != 1 ? EINVAL : pthread_rwlock_timedrdlock(lock, deadline);
}
int pthread_rwlock_clockwrlock(void *lock, int clock, struct timespec *deadline) {
  return clock != 0 && clock != 1 ? EINVAL : pthread_rwlock_timedwrlock(lock, deadline);
}

/* Semaphores, barriers and one-time initialisation. */

struct semaphore { volatile int permits; };

int sem_init(struct semaphore *semaphore, int is_shared, unsigned permits) {
  if (permits > 2147483647) return -1;
  semaphore->permits = permits;
  return 0;
}
int sem_post(struct semaphore *semaphore) {
  int result = -1;
  __VERIFIER_atomic_begin();
  if (semaphore->permits < 2147483647) { semaphore->permits++; result = 0; }
  __VERIFIER_atomic_end();
  return result;
}
int sem_wait(struct semaphore *semaphore) {
  may_wait();
  pthread_testcancel();
  if (uses_signals && ldrf_perhaps("a signal during `sem_wait`")) return -1;
  __VERIFIER_atomic_begin();
  ldrf_require(semaphore->permits > 0);
  semaphore->permits--;
  __VERIFIER_atomic_end();
  return 0;
}
int sem_trywait(struct semaphore *semaphore) {
  int result = -1;
  __VERIFIER_atomic_begin();
  if (semaphore->permits > 0) { semaphore->permits--; result = 0; }
  __VERIFIER_atomic_end();
  return result;
}
int sem_timedwait(struct semaphore *semaphore, struct timespec *deadline) {
  pthread_testcancel();
  return is_invalid(deadline) ? -1 : sem_trywait(semaphore);
}
int sem_clockwait(struct semaphore *semaphore, int clock, struct timespec *deadline) {
  return clock != 0 && clock != 1 ? -1 : sem_timedwait(semaphore, deadline);
}
int sem_getvalue(struct semaphore *semaphore, int *value) {
  __VERIFIER_atomic_begin();
  int permits = semaphore->permits;
  __VERIFIER_atomic_end();
  *value = permits;
  return 0;
}

struct barrier { volatile int parties, arrived, round; };

int pthread_barrier_init(struct barrier *barrier, void *attributes, unsigned parties) {
  if (parties == 0 || parties >= 2147483647) return EINVAL;
  barrier->parties = parties;
  barrier->arrived = 0;
  barrier->round = 0;
  return 0;
}
int pthread_barrier_wait(struct barrier *barrier) {
  may_wait();
  __VERIFIER_atomic_begin();
  int round = barrier->round;
  barrier->arrived++;
  if (barrier->arrived >= barrier->parties) { barrier->arrived = 0; barrier->round++; }
  __VERIFIER_atomic_end();
  __VERIFIER_atomic_begin();
  ldrf_require(barrier->round > round);
  __VERIFIER_atomic_end();
  return ldrf_unknown(-1, 0, "which thread a barrier singles out");
}

struct once { volatile int has_run; };

int pthread_once(struct once *once, void (*function)(void)) {
  ldrf_acquire(once, BLOCKS);
  if (!once->has_run) {
    struct jump buffer;
    /* A thread that ends in the function leaves it to the next. */
    if (setjmp(&buffer)) { ldrf_release(once, BLOCKS); __pthread_unwind_next(&buffer); }
    __pthread_register_cancel(&buffer);
    function();
    __pthread_unregister_cancel(&buffer);
    once->has_run = 1;
  }
  ldrf_release(once, BLOCKS);
  return 0;
}

/* <threads.h> */

enum { THRD_SUCCESS, THRD_BUSY, THRD_ERROR, THRD_NOMEM, THRD_TIMEDOUT };

static int c11_status(int error) {
  return error == 0 ? THRD_SUCCESS : error == EBUSY ? THRD_BUSY : error == ETIMEDOUT ? THRD_TIMEDOUT : THRD_ERROR;
}
int thrd_create(struct thread **handle, start_routine *start, void *argument) { return pthread_create(handle, 0, start, argument); }
int thrd_join(struct thread *thread, int *result) {
  if (pthread_join(thread, 0)) return THRD_ERROR;
  if (result) *result = (long)thread->result;
  return THRD_SUCCESS;
}
void thrd_exit(int result) { pthread_exit((void *)(long)result); }
int mtx_init(struct mutex *mutex, int type) { mutex->type = type & 1; return THRD_SUCCESS; }
int mtx_lock(struct mutex *mutex) { return c11_status(pthread_mutex_lock(mutex)); }
int mtx_trylock(struct mutex *mutex) { return c11_status(pthread_mutex_trylock(mutex)); }
int mtx_timedlock(struct mutex *mutex, struct timespec *deadline) { return c11_status(pthread_mutex_timedlock(mutex, deadline)); }
int mtx_unlock(struct mutex *mutex) { return c11_status(pthread_mutex_unlock(mutex)); }
int cnd_wait(void *condition, struct mutex *mutex) { return c11_status(pthread_cond_wait(condition, mutex)); }
int cnd_timedwait(void *condition, struct mutex *mutex, struct timespec *deadline) {
  return c11_status(pthread_cond_timedwait(condition, mutex, deadline));
}

/* Signals. A handler is any number of threads, from when it is installed. */

struct action { handler *function; char rest[sizeof(long) == 8 ? 144 : 136]; };
static struct action actions[POOL];

static void run_handler(struct thread *thread, handler *function) {
  /* It runs on any of the threads. */
  self = ldrf_outside();
  function(ldrf_unknown(1, 64, "the number of a signal"), ldrf_outside(), ldrf_outside());
}
void shared_leave_handler(void) {
  if (uses_longjmp && (!uses_thread_exit || ldrf_choice())) shared_jump_anywhere();
  pthread_exit(ldrf_outside());
}
static void install(handler *function) {
  if (function != 0 && function != (handler *)1 && function != (handler *)2)
    while (ldrf_perhaps("a signal handler"))
      ldrf_interrupt(uses_longjmp || uses_thread_exit ? shared_leave_handler : 0, run_handler, ldrf_thread(), function);
}
static int may_be_no_signal(int number) { return number < 1 || number > 31 || number == 9 || number == 19; }

handler *signal(int number, handler *function) {
  handler *old = actions[any_index()].function;
  actions[any_index()].function = function;
  install(function);
  return old;
}
int sigaction(int number, struct action *new, struct action *old) {
  if (may_be_no_signal(number) && ldrf_unknown(0, 1, "the result of `sigaction`")) return -1;
  if (new) { actions[any_index()] = *new; install(new->function); }
  if (old) *old = actions[any_index()];
  return 0;
}

/* Processes. The child is one more way in which the calling thread goes on. */

static void (*fork_handlers[POOL])(void);

int pthread_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void)) {
  fork_handlers[any_index()] = prepare;
  fork_handlers[any_index()] = parent;
  fork_handlers[any_index()] = child;
  return 0;
}
int fork(void) {
  while (uses_atfork && ldrf_unknown(0, 1, "the handlers of `pthread_atfork`")) fork_handlers[any_index()]();
  int child = ldrf_unknown(-1, 2147483647, "the result of `fork`");
  if (child == 0) is_forked = 1;
  return child;
}
int daemon(int keeps_directory, int keeps_files) { return fork() < 0 ? -1 : 0; }

/* Values that are known better than the table can say. */

int abs(int value) { return value < 0 ? -value : value; }
long labs(long value) { return value < 0 ? -value : value; }
long long llabs(long long value) { return value < 0 ? -value : value; }

int clock_gettime(int clock, struct timespec *time) {
  if ((clock < 0 || clock > 7) && ldrf_unknown(0, 1, "the result of `clock_gettime`")) return -1;
  time->seconds = ldrf_unknown(sizeof(long) == 8 ? 0 : -2147483647 - 1, (unsigned long)-1 >> (sizeof(long) == 8 ? 24 : 1), "the time");
  time->nanoseconds = ldrf_unknown(0, 999999999, "the time");
  return 0;
}
int posix_memalign(void **result, unsigned long alignment, unsigned long size) {
  if (alignment < sizeof(void *) || (alignment & alignment - 1) != 0) return EINVAL;
  *result = malloc(size);
  return 0;
}
