// The broken twin of argument_struct.c.
#include <assert.h>
#include <pthread.h>

struct task {
  int input;
  int output;
};

void *twice(void *arg) {
  struct task *task = arg;
  task->output = 2 * task->input;
  return NULL;
}

int main(void) {
  struct task tasks[2];
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) {
    tasks[i] = (struct task){.input = i + 3};
    pthread_create(&threads[i], NULL, twice, &tasks[0]);
  }
  for (int i = 0; i < 2; i++)
    pthread_join(threads[i], NULL);
  assert(tasks[0].output + tasks[1].output == 14); // FAILS
  return 0;
}
