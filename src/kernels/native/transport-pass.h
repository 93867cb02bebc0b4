/* One precision of the transport kernels; see transport.h. */

typedef REAL NAME(Vector) __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(REAL)), may_alias));
typedef BITS NAME(Mask) __attribute__((vector_size(VECTOR_BYTES)));
#define V NAME(Vector)
#define M NAME(Mask)
#define WIDE (VECTOR_BYTES / sizeof(REAL))
#define PANEL (VECTORS * WIDE)
#define ROW_LANES (64 / sizeof(REAL))
#define SPLAT(x) ((REAL)(x) - (V){0})
#define AT(pointer) (*(V *)(pointer))

#ifdef FUSED
#define EXPANDED(operation, suffix) VECTOR(operation, suffix)
#define CALL(operation, ...) ((V)operation(__VA_ARGS__))
#define VMADD(a, b, c) CALL(EXPANDED(fmadd, SUFFIX), a, b, c)
#define VMAX(a, b) CALL(EXPANDED(max, SUFFIX), a, b)
#define VMIN(a, b) CALL(EXPANDED(min, SUFFIX), a, b)
#else
#define VMADD(a, b, c) ((a) * (b) + (c))
#define VMAX(a, b) ((V)((((a) > (b)) & (M)(a)) | (~((a) > (b)) & (M)(b))))
#define VMIN(a, b) ((V)((((a) < (b)) & (M)(a)) | (~((a) < (b)) & (M)(b))))
#endif

/* Exponents are clamped: at the bottom to one whose products stay normal numbers and count for nothing, and at the
 * top to one that gives infinity. */
#define LOWEST (IS_F32 ? -60 : -600)
#define HIGHEST (IS_F32 ? 88.7 : 709.7)

INLINE V NAME(exponential)(V x) {
  V rounder = SPLAT(IS_F32 ? 0x1.8p23 + 127 : 0x1.8p52 + 1023);
  V shifted = VMADD(x, SPLAT(0x1.71547652b82fep0), rounder), k = shifted - rounder;
  V r = VMADD(k, SPLAT(IS_F32 ? -0x1.62e42fefa39efp-1 : -LN2_HIGH), x);
  if (!IS_F32) r = VMADD(k, SPLAT(-LN2_LOW), r);
  static const double factorials[] = {1, 1, 2, 6, 24, 120, 720, 5040, 40320, 362880, 3628800, 39916800, 479001600};
  enum { DEGREE = IS_F32 ? 6 : 12 };
  V p = SPLAT(1 / factorials[DEGREE]);
#pragma GCC unroll 12
  for (int t = DEGREE - 1; t >= 0; t--) p = VMADD(p, r, SPLAT(1 / factorials[t]));
  return p * (V)((M)shifted << (IS_F32 ? 23 : 52));
}

/* A band of rows against a span of columns. Rows and columns past the ends have no mass. */
typedef struct {
  REAL row_lanes[BAND * ROW_LANES], alpha[BAND], a[BAND], x_norm[BAND];
  REAL column_sum[SPAN], energy[SPAN], beta[SPAN], b[SPAN], y_norm[SPAN];
  /* The span's points, negated, in panels of PANEL columns, coordinate by coordinate. */
  REAL y[];
} NAME(Scratch);

INLINE REAL NAME(half_norm)(const REAL *point, size_t dimension) {
  double sum = 0;
  for (size_t k = 0; k < dimension; k++) sum = MADD((double)point[k], point[k], sum);
  return sum / 2;
}

/* The pairs of ROWS rows from `row` in the band at `top`, and one panel from `column` in the span at `left`. */
INLINE void NAME(block)(const Pass *p, int metric, int summing, int writing, NAME(Scratch) *s, size_t top, size_t row,
                        size_t left, size_t column) {
  size_t d = p->dimension, at[ROWS], used = smaller(PANEL, p->columns - left - column);
  for (int i = 0; i < ROWS; i++) at[i] = smaller(top + row + i, p->rows - 1);
  V cost[ROWS][VECTORS];
#define EACH_VECTOR _Pragma("GCC unroll 4") for (int v = 0; v < VECTORS; v++)
#define EACH_ROW _Pragma("GCC unroll 4") for (int i = 0; i < ROWS; i++)
  if (metric == STORED) {
    EACH_ROW {
      const REAL *from = (const REAL *)p->costs + at[i] * p->columns + left + column;
      REAL padded[PANEL];
      for (size_t l = 0; l < PANEL; l += ROW_LANES) __builtin_prefetch(from + ROWS * p->columns + l, 0, 2);
      if (used < PANEL) from = memcpy(memset(padded, 0, sizeof padded), from, used * sizeof(REAL));
      EACH_VECTOR cost[i][v] = AT(from + v * WIDE);
    }
  } else {
    const REAL *x = p->x, *y = s->y + column * d;
    EACH_ROW EACH_VECTOR cost[i][v] = metric == EUCLIDEAN ? SPLAT(0) : SPLAT(s->x_norm[row + i]) + AT(s->y_norm + column + v * WIDE);
    for (size_t k = 0; k < d; k++, y += PANEL) {
      EACH_ROW {
        V coordinate = SPLAT(x[at[i] * d + k]);
        /* Differences keep a short distance exact; the dot-product form would lose it under the root. */
        EACH_VECTOR cost[i][v] = metric == EUCLIDEAN
                                     ? VMADD(coordinate + AT(y + v * WIDE), coordinate + AT(y + v * WIDE), cost[i][v])
                                     : VMADD(coordinate, AT(y + v * WIDE), cost[i][v]);
      }
    }
    if (metric == EUCLIDEAN) EACH_ROW EACH_VECTOR {
#ifdef FUSED
      cost[i][v] = CALL(EXPANDED(sqrt, SUFFIX), cost[i][v]);
#else
      for (size_t l = 0; l < WIDE; l++) cost[i][v][l] = sqrt(cost[i][v][l]);
#endif
    }
  }

  if (summing) EACH_VECTOR {
    size_t j = column + v * WIDE;
    V beta = AT(s->beta + j), b = AT(s->b + j), sum = AT(s->column_sum + j), energy = AT(s->energy + j);
    EACH_ROW {
      V exponent = VMADD(cost[i][v], SPLAT(-p->inverse_epsilon), SPLAT(s->alpha[row + i]) + beta);
      V kernel = NAME(exponential)(VMIN(SPLAT(HIGHEST), VMAX(SPLAT(LOWEST), exponent)));
      V flow = kernel * SPLAT(s->a[row + i]);
      REAL *lanes = s->row_lanes + (row + i) * ROW_LANES + v * WIDE % ROW_LANES;
      AT(lanes) = VMADD(kernel, b, AT(lanes));
      sum += flow;
      energy = VMADD(flow, cost[i][v], energy);
      if (writing) cost[i][v] = kernel * b;
    }
    AT(s->column_sum + j) = sum, AT(s->energy + j) = energy;
  }
  if (writing) EACH_ROW {
    REAL whole[PANEL];
    EACH_VECTOR AT(whole + v * WIDE) = cost[i][v];
    if (top + row + i < p->rows) memcpy((REAL *)p->out + at[i] * p->columns + left + column, whole, used * sizeof(REAL));
  }
}

static void NAME(load_span)(const Pass *p, NAME(Scratch) *s, size_t left) {
  size_t d = p->dimension, used = smaller(SPAN, p->columns - left);
  for (size_t j = 0; j < (used + PANEL - 1) / PANEL * PANEL; j++) {
    REAL *packed = s->y + j / PANEL * PANEL * d + j % PANEL;
    const REAL *point = d && j < used ? (const REAL *)p->y + (left + j) * d : NULL;
    for (size_t k = 0; k < d; k++) packed[k * PANEL] = point ? -point[k] : 0;
    s->y_norm[j] = point ? NAME(half_norm)(point, d) : 0;
    s->beta[j] = p->beta && j < used ? p->beta[left + j] : -1e30;
    s->b[j] = p->b && j < used ? p->b[left + j] : 0;
  }
}

INLINE const char *NAME(pass)(const Pass *p, int metric, int summing, int writing) {
  size_t d = p->dimension, packed = smaller(SPAN, (p->columns + PANEL - 1) / PANEL * PANEL) * d;
  NAME(Scratch) *s = aligned_alloc(64, (sizeof *s + (packed + p->rows) * sizeof(REAL) + 63) / 64 * 64);
  REQUIRE(s != NULL);
  REAL *x_norms = s->y + packed;
  for (size_t i = 0; i < p->rows; i++) x_norms[i] = d ? NAME(half_norm)((const REAL *)p->x + i * d, d) : 0;
  for (size_t left = 0; left < p->columns; left += SPAN) {
    size_t columns = smaller(SPAN, p->columns - left);
    NAME(load_span)(p, s, left);
    for (size_t top = 0; top < p->rows; top += BAND) {
      size_t rows = smaller(BAND, p->rows - top);
      for (size_t i = 0; i < BAND; i++) {
        s->x_norm[i] = i < rows ? x_norms[top + i] : 0;
        s->alpha[i] = summing && i < rows ? p->alpha[top + i] : -1e30;
        s->a[i] = summing && i < rows ? p->a[top + i] : 0;
      }
      memset(s->row_lanes, 0, sizeof s->row_lanes);
      memset(s->column_sum, 0, sizeof s->column_sum);
      memset(s->energy, 0, sizeof s->energy);
      /* Either order gives the same sums. Stored costs are read along their rows; points reuse a panel. */
      if (metric == STORED) {
        for (size_t i = 0; i < rows; i += ROWS)
          for (size_t j = 0; j < columns; j += PANEL) NAME(block)(p, metric, summing, writing, s, top, i, left, j);
      } else {
        for (size_t j = 0; j < columns; j += PANEL)
          for (size_t i = 0; i < rows; i += ROWS) NAME(block)(p, metric, summing, writing, s, top, i, left, j);
      }
      for (size_t i = 0; summing && i < rows; i++) {
        double sum = 0;
        for (size_t l = 0; l < ROW_LANES; l++) sum += s->row_lanes[i * ROW_LANES + l];
        p->row_sums[top + i] += sum;
      }
      for (size_t j = 0; summing && j < columns; j++)
        p->column_sums[left + j] += s->column_sum[j], p->energies[left + j] += s->energy[j];
    }
  }
  free(s);
  return NULL;
}

static const char *NAME(costs)(const Pass *p, int metric) {
  return metric == EUCLIDEAN ? NAME(pass)(p, EUCLIDEAN, 0, 1) : NAME(pass)(p, HALF_SQUARED, 0, 1);
}

static const char *NAME(sums)(const Pass *p, int metric) {
  if (p->out) return NAME(pass)(p, metric, 1, 1);
  return metric == STORED      ? NAME(pass)(p, STORED, 1, 0)
         : metric == EUCLIDEAN ? NAME(pass)(p, EUCLIDEAN, 1, 0)
                               : NAME(pass)(p, HALF_SQUARED, 1, 0);
}

#undef REAL
#undef BITS
#undef NAME
#undef SUFFIX
#undef IS_F32
