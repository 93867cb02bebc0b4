/* Dual coordinate descent. */
#include "crew.h"
#include "dual-rows.h"

/* What a change in a row's slope does beside moving the weights. */
INLINE void shift_state(DualState *state, const DualRow *row, double change) {
  state->balance += change;
  state->offset += change * (row->along - state->stiffness);
}

typedef struct {
  const Dual *dual;
  const double *pulls;
} DualStart;

/* A hand measures its share of the rows, and adds up its share of the weights. */
static void start_share(void *job, size_t hand, size_t hands) {
  const Dual *d = ((DualStart *)job)->dual;
  const double *pulls = ((DualStart *)job)->pulls;
  for (size_t i = d->rows * hand / hands; i < d->rows * (hand + 1) / hands; i++) {
    if (d->row[i].weight == 0) continue;
    double squares = 0, along = 0;
    for (size_t block = 0; block < d->blocks; block++) {
      squares += block_squares(d, i, block);
      if (pulls) along += block_dot(d, i, block, pulls, NO_ROW);
    }
    d->row[i].reach = squares * d->state->reach, d->row[i].along = along;
  }
  for (size_t block = hand; block < d->blocks; block += hands)
    for (size_t i = 0; i < d->rows; i++)
      if (d->row[i].weight != 0 && d->row[i].slope != 0) block_add(d, i, block, -d->row[i].slope * d->state->reach);
}

/* (..., pulls, threads) */
static const char *dual_start(const Arg *args) {
  Dual d;
  const char *fault = read_dual(args, &d);
  if (fault) return fault;
  REQUIRE(args[7].type == ABSENT || args[7].length == args[5].length);
  work_together(args[8].number, 1, start_share, &(DualStart){&d, args[7].data});
  for (const DualRow *row = d.row; row < d.row + d.rows; row++)
    if (row->weight != 0 && row->slope != 0) shift_state(d.state, row, row->slope);
  return NULL;
}

enum { MOST_PROXIMAL_STEPS = 100 };

/* The score s that solves s + h l'(s) = alone, by Newton's method within a bracket, from the row's score. */
INLINE double proximal_score(size_t which, Shape shape, double y, double h, double alone, double score) {
  double s = score, low = -INFINITY, high = INFINITY, last = INFINITY;
  for (int steps = 0; steps < MOST_PROXIMAL_STEPS; steps++) {
    Terms terms = terms_of(which, y, s, shape);
    double excess = MADD(h, terms.slope, s - alone), step = -excess / MADD(h, terms.curvature, 1);
    if (!(fabs(step) > 0.01 * fabs(s - score)) || s + step == s) break;
    if (excess > 0) high = s, low = low > s - excess ? low : s - excess;
    else low = s, high = high < s - excess ? high : s - excess;
    if (!(s + step >= low && s + step <= high && fabs(step) <= 0.75 * last)) step = 0.5 * (low + high) - s;
    s += step, last = fabs(step);
  }
  return s;
}

/* From the row's product with the weights. It leaves them to be moved by the row's change. */
static void step_row(DualRow *row, DualState *state, const double *loss, double product) {
  size_t which = loss[0];
  Shape shape = {loss[1], 0};
  double y = row->target, weight = row->weight, h = row->reach * weight;
  double score = product + MADD(state->balance, row->along, state->offset);
  double value = weight * terms_of(which, y, score, shape).value;
  state->gap += value + row->conjugate - row->slope * score;
  state->value += value - 0.5 * row->slope * score;

  double alone = MADD(row->reach, row->slope, score), slope, s;
  if (loss[4] != 0) {
    slope = weight * terms_of(which, y, alone, (Shape){shape.parameter, h}).slope;
    s = MADD(-row->reach, slope, alone);
    value = terms_of(which, y, s, shape).value;
  } else {
    s = proximal_score(which, shape, y, h, alone, score);
    Terms terms = terms_of(which, y, s, shape);
    /* Of two equal expressions, the one that does not magnify an error in s. */
    slope = h * terms.curvature > 1 ? (alone - s) / row->reach : weight * terms.slope;
    value = terms.value;
  }
  row->conjugate = slope * s - weight * value;
  row->change = slope - row->slope;
  if (row->change != 0) shift_state(state, row, row->change);
  row->slope = slope;
}

enum { MOST_BLOCKS_A_HAND = 15 };

/* A hand's products with a row, on cache lines of their own. */
typedef struct {
  _Alignas(128) atomic_uint rows_done;
  int is_last;
  double products[MOST_BLOCKS_A_HAND];
} Board;

typedef struct {
  const Dual *dual;
  const double *loss;
  const uint32_t *order;
  size_t count, done;
  DualState state;
  /* For even and odd rows, since a hand may be a row ahead of the others. */
  Board boards[2][LARGEST_CREW];
} DualPass;

INLINE size_t row_due(const DualPass *pass, size_t k) { return k < pass->count ? pass->order[k] : NO_ROW; }

INLINE void fetch_records(const DualPass *pass, size_t k, size_t hand, size_t hands) {
  const Dual *d = pass->dual;
  if (k + 7 >= pass->count) return;
  const DualRow *row = d->row + pass->order[k + 7];
  __builtin_prefetch(d->places + pass->order[k + 7] * d->blocks), __builtin_prefetch(row), __builtin_prefetch(&row->change);
  for (size_t block = hand; block < d->blocks; block += hands) __builtin_prefetch(start_of(d, pass->order[k + 5], block));
}

static double product_alone(const DualPass *pass, size_t k) {
  const Dual *d = pass->dual;
  double product = 0;
  for (size_t block = 0; block < d->blocks; block++) product += block_dot(d, pass->order[k], block, d->weights, row_due(pass, k + 2));
  for (size_t block = 0; block < d->blocks; block++) block_fetch(d, row_due(pass, k + 1), block);
  return product;
}

/* The same sum, in the same order. If any hand is tired of waiting, all learn that this row is their last. */
static double product_together(DualPass *pass, size_t k, size_t hand, size_t hands, Patience *patience, int *is_last) {
  const Dual *d = pass->dual;
  Board *boards = pass->boards[k & 1];
  double own[MOST_BLOCKS_A_HAND], product = 0;
  size_t count = 0;
  for (size_t block = hand; block < d->blocks; block += hands)
    own[count++] = block_dot(d, pass->order[k], block, d->weights, row_due(pass, k + 2));
  while (count--) boards[hand].products[count] = own[count];
  boards[hand].is_last = patience->is_spent;
  atomic_store_explicit(&boards[hand].rows_done, k + 1, memory_order_release);
  for (size_t block = hand; block < d->blocks; block += hands) block_fetch(d, row_due(pass, k + 1), block);
  for (size_t other = 0; other < hands; other++) {
    await_count(&boards[other].rows_done, k + 1, patience);
    *is_last |= boards[other].is_last;
  }
  for (size_t block = 0, place = 0; block < d->blocks; place++)
    for (size_t other = 0; other < hands && block < d->blocks; other++, block++) product += boards[other].products[place];
  return product;
}

/* Each hand has some blocks of the weights to itself, and all take the same step for a row. */
static void pass_share(void *job, size_t hand, size_t hands) {
  DualPass *pass = job;
  const Dual *d = pass->dual;
  DualState state = *d->state;
  Patience patience = {.since = seconds_now()};
  size_t k = pass->done;
  for (int is_last = 0; k < pass->count && !is_last; k++) {
    fetch_records(pass, k, hand, hands);
    size_t i = pass->order[k];
    DualRow row = d->row[i];
    double product = hands == 1 ? product_alone(pass, k) : product_together(pass, k, hand, hands, &patience, &is_last);
    step_row(&row, &state, pass->loss, product);
    for (size_t block = hand; row.change != 0 && block < d->blocks; block += hands) block_add(d, i, block, -row.change * state.reach);
    if (hand == 0) d->row[i] = row;
  }
  if (hand == 0) pass->state = state, pass->done = k;
}

/* (..., loss, order, threads), where no row is in the order twice. */
static const char *dual_pass(const Arg *args) {
  Dual d;
  const char *fault = read_dual(args, &d);
  if (fault) return fault;
  DualPass pass = {&d, args[7].data, args[8].data, args[8].length};
  REQUIRE(args[7].length == 5 && pass.loss[0] >= 0 && pass.loss[0] < LOSS_COUNT && HAS_TERMS[(size_t)pass.loss[0]]);
  for (size_t k = 0; k < pass.count; k++) REQUIRE(pass.order[k] < d.rows);
  d.state->gap = d.state->value = 0;
  for (double threads = args[9].number; pass.done < pass.count; threads = 1) {
    work_together(threads, (d.blocks + MOST_BLOCKS_A_HAND - 1) / MOST_BLOCKS_A_HAND, pass_share, &pass);
    *d.state = pass.state;
  }
  return NULL;
}
