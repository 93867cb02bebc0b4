/* Preloaded into liblinear-train, so that one loading of the data serves a trial for each line "SOLVER EPSILON" of
 * standard input. Each saves its model at TRIAL_MODEL, and prints the processor time that it took. */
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

void *train(void *problem, struct parameter *parameter) {
  void *(*real)(void *, void *) = dlsym(RTLD_NEXT, "train");
  int (*save)(const char *, void *) = dlsym(RTLD_NEXT, "save_model");
  void (*destroy)(void **) = dlsym(RTLD_NEXT, "free_and_destroy_model");
  while (scanf("%d %lf", &parameter->solver, &parameter->epsilon) == 2) {
    srand(1); /* The order of a fresh process. */
    clock_t start = clock();
    void *model = real(problem, parameter);
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    if (save(getenv("TRIAL_MODEL"), model)) exit(1);
    destroy(&model);
    printf("%.9f\n", seconds);
    fflush(stdout);
  }
  exit(0);
}
