/* Preloaded into liblinear-train, which does not say when it has finished loading. It times the library's train().
 *
 * With TRIAL_MODEL set, the loaded data instead serves one trial for each line "SOLVER EPSILON" of standard input.
 * Each saves its model there and prints the processor time that it took. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* The first fields of LIBLINEAR's struct parameter. */
struct parameter {
  int solver;
  double epsilon;
};

static double now(clockid_t clock) {
  struct timespec t;
  clock_gettime(clock, &t);
  return t.tv_sec + t.tv_nsec * 1e-9;
}

static void *timed(void *problem, struct parameter *parameter, clockid_t clock, double *seconds) {
  void *(*real)(void *, void *) = dlsym(RTLD_NEXT, "train");
  double start = now(clock);
  void *model = real(problem, parameter);
  *seconds = now(clock) - start;
  return model;
}

void *train(void *problem, struct parameter *parameter) {
  const char *path = getenv("TRIAL_MODEL");
  double seconds;
  if (!path) {
    void *model = timed(problem, parameter, CLOCK_MONOTONIC, &seconds);
    printf("%.9f\n", seconds);
    return model;
  }
  int (*save)(const char *, void *) = dlsym(RTLD_NEXT, "save_model");
  void (*destroy)(void **) = dlsym(RTLD_NEXT, "free_and_destroy_model");
  while (scanf("%d %lf", &parameter->solver, &parameter->epsilon) == 2) {
    srand(1); /* The order of a fresh process. */
    void *model = timed(problem, parameter, CLOCK_THREAD_CPUTIME_ID, &seconds);
    if (save(path, model)) exit(1);
    destroy(&model);
    printf("%.9f\n", seconds);
    fflush(stdout);
  }
  exit(0);
}
