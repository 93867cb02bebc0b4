/* Threads that share one kernel call. A kernel must give the same bits with a crew of any size, so that the size can
 * follow what the host has to spare. */
#pragma once
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#include "arithmetic.h"

enum { LARGEST_CREW = 8, HAND_STACK_BYTES = 512 << 10 };

typedef void (*Work)(void *job, size_t hand, size_t hands);

typedef struct {
  Work work;
  void *job;
  /* `hands` is 0 until it is known how many threads could be started. */
  atomic_size_t hands, joined;
} Crew;

static void *serve_crew(void *given) {
  Crew *crew = given;
  while (!atomic_load(&crew->hands)) sched_yield();
  if (crew->hands > 1) crew->work(crew->job, atomic_fetch_add(&crew->joined, 1), crew->hands);
  return NULL;
}

/* The caller is hand 0. It works alone if it cannot have the least crew that the work allows. */
static void work_together(double wanted, size_t least, Work work, void *job) {
  Crew crew = {work, job, 0, 1};
  pthread_t threads[LARGEST_CREW];
  pthread_attr_t attributes;
  size_t hands = 1;
  if (wanted >= 2 && wanted >= least && pthread_attr_init(&attributes) == 0) {
    pthread_attr_setstacksize(&attributes, HAND_STACK_BYTES);
    while (hands < LARGEST_CREW && hands + 1 <= wanted && !pthread_create(threads + hands, &attributes, serve_crew, &crew)) hands++;
    pthread_attr_destroy(&attributes);
  }
  atomic_store(&crew.hands, hands < least ? 1 : hands);
  work(job, 0, crew.hands);
  while (--hands) pthread_join(threads[hands], NULL);
}

INLINE double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Hands that wait for each other need a core each. Where they have had long waits for half of their time, they lack one. */
typedef struct {
  double since, waited;
  int is_spent;
} Patience;

enum { MOST_SPINS = 10000 };
static const double SECONDS_TO_START = 2e-3;

INLINE void await_count(atomic_uint *counter, unsigned least, Patience *patience) {
  for (int spins = 0; spins < MOST_SPINS; spins++)
    if (atomic_load_explicit(counter, memory_order_acquire) >= least) return;
  double from = seconds_now();
  while (atomic_load_explicit(counter, memory_order_acquire) < least) sched_yield();
  double now = seconds_now();
  patience->waited += now - from;
  patience->is_spent = patience->waited > SECONDS_TO_START + (now - patience->since) / 2;
}
