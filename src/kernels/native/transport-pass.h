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

/* A bit for each lane of x that is at least `least`. */
INLINE uint32_t NAME(lanes_from)(V x, V least) {
#if defined(__AVX512F__)
  return IS_F32 ? _mm512_cmp_ps_mask((__m512)x, (__m512)least, _CMP_GE_OQ) : _mm512_cmp_pd_mask((__m512d)x, (__m512d)least, _CMP_GE_OQ);
#elif defined(__AVX2__)
  return IS_F32 ? _mm256_movemask_ps((__m256)(x >= least)) : _mm256_movemask_pd((__m256d)(x >= least));
#else
  uint32_t lanes = 0;
  for (size_t l = 0; l < WIDE; l++) lanes |= (uint32_t)(x[l] >= least[l]) << l;
  return lanes;
#endif
}

/* A band of rows against a span of columns. Rows and columns past the ends have no mass. */
typedef struct {
  REAL row_lanes[BAND * ROW_LANES], alpha[BAND], a[BAND], x_norm[BAND];
  REAL column_sum[SPAN], energy[SPAN], beta[SPAN], b[SPAN], y_norm[SPAN];
  SpanTiles tiles;
  /* The span's points, negated, in panels of PANEL columns, coordinate by coordinate. */
  REAL y[];
} NAME(Scratch);

INLINE REAL NAME(half_norm)(const REAL *point, size_t dimension) {
  double sum = 0;
  for (size_t k = 0; k < dimension; k++) sum = MADD((double)point[k], point[k], sum);
  return sum / 2;
}

/* The pairs of ROWS rows from `row` in the band at `top`, and one panel from `column` in the span at `left`. */
INLINE void NAME(block)(const Pass *p, int metric, int making, int writing, NAME(Scratch) *s, size_t top, size_t row,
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
#pragma GCC unroll 2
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

  if (making == PEAKS) EACH_VECTOR EACH_ROW {
    V exponent = VMADD(cost[i][v], SPLAT(-p->inverse_epsilon), SPLAT(s->alpha[row + i]) + AT(s->beta + column + v * WIDE));
    REAL *lanes = s->row_lanes + (row + i) * ROW_LANES + v * WIDE % ROW_LANES;
    AT(lanes) = VMAX(AT(lanes), exponent);
  }
  if (making == HEAVY) EACH_ROW {
    Found *found = p->found;
    REAL exponents[PANEL];
    uint64_t lanes = 0;
    EACH_VECTOR {
      V exponent = VMADD(cost[i][v], SPLAT(-p->inverse_epsilon), SPLAT(s->alpha[row + i]) + AT(s->beta + column + v * WIDE));
      AT(exponents + v * WIDE) = exponent;
      lanes |= (uint64_t)NAME(lanes_from)(exponent, SPLAT(found->least)) << v * WIDE;
    }
    /* The ends' padding has exponents of -1e30, which a wild potential could lift. */
    if (top + row + i >= p->rows) lanes = 0;
    if (used < 64) lanes &= ((uint64_t)1 << used) - 1;
    for (size_t k; lanes; lanes &= lanes - 1)
      if ((k = found->count++) < found->capacity) {
        int l = __builtin_ctzll(lanes);
        found->rows[k] = top + row + i, found->columns[k] = left + column + l, found->exponents[k] = exponents[l];
      }
  }
  if (making == SUMS) EACH_VECTOR {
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

/* Adds what a band has found in a span to the results. */
static void NAME(end_band)(const Pass *p, int making, const NAME(Scratch) *s, size_t top, size_t rows, size_t left) {
  size_t columns = smaller(SPAN, p->columns - left);
  if (p->cluster_sums) {
    double *out = p->cluster_sums + top / p->row_run * runs_in(p->columns, p->column_run);
    for (size_t j = 0, run = left / p->column_run; j < columns; run++) {
      double sum = 0;
      for (size_t end = smaller(columns, (run + 1) * p->column_run - left); j < end; j++) sum += (double)s->column_sum[j] * s->b[j];
      out[run] += sum;
    }
    return;
  }
  for (size_t i = 0; i < rows; i++) {
    const REAL *lanes = s->row_lanes + i * ROW_LANES;
    double found = making == PEAKS ? p->row_sums[top + i] : 0;
    for (size_t l = 0; l < ROW_LANES; l++) found = making == SUMS ? found + lanes[l] : lanes[l] > found ? lanes[l] : found;
    p->row_sums[top + i] = making == SUMS ? p->row_sums[top + i] + found : found;
  }
  for (size_t j = 0; making == SUMS && j < columns; j++)
    p->column_sums[left + j] += s->column_sum[j], p->energies[left + j] += s->energy[j];
}

INLINE const char *NAME(pass)(const Pass *p, int metric, int making, int writing) {
  size_t d = p->dimension, packed = smaller(SPAN, (p->columns + PANEL - 1) / PANEL * PANEL) * d;
  int skips = p->least > -INFINITY;
  NAME(Scratch) *s = aligned_alloc(64, (sizeof *s + (packed + p->rows) * sizeof(REAL) + 63) / 64 * 64);
  Tile *row_tiles = malloc((skips ? runs_in(p->rows, TILE_ROWS) + 1 : 1) * sizeof(Tile));
  if (!s || !row_tiles) return free(s), free(row_tiles), "expected memory for the pass";
  memset(&s->tiles, 0, sizeof s->tiles);
  REAL *x_norms = s->y + packed;
  for (size_t i = 0; i < p->rows; i++) x_norms[i] = d ? NAME(half_norm)((const REAL *)p->x + i * d, d) : 0;
  for (size_t i = 0; skips && i < p->rows; i += TILE_ROWS)
    row_tiles[i / TILE_ROWS] = tile_of(p->x, IS_F32 ? F32 : F64, p->alpha, i, smaller(TILE_ROWS, p->rows - i), d);

  for (size_t left = 0; left < p->columns; left += SPAN) {
    size_t columns = smaller(SPAN, p->columns - left);
    NAME(load_span)(p, s, left);
    for (size_t j = 0; skips && j < columns; j += TILE_COLUMNS)
      set_tile(&s->tiles, j / TILE_COLUMNS, tile_of(p->y, IS_F32 ? F32 : F64, p->beta, left + j, smaller(TILE_COLUMNS, columns - j), d), d);
    for (size_t top = 0, rows; top < p->rows; top += rows) {
      rows = smaller(BAND, p->rows - top);
      if (p->cluster_sums) rows = smaller(rows, p->row_run - top % p->row_run);
      /* For each ROWS rows, the tiles of the span that they must visit. */
      uint32_t live[BAND / ROWS] = {0}, any = 0;
      for (size_t i = 0, end; i < rows; i = end) {
        end = smaller(rows, i + TILE_ROWS - (top + i) % TILE_ROWS);
        uint32_t tiles = skips ? live_tiles(row_tiles + (top + i) / TILE_ROWS, &s->tiles, d, metric, p->inverse_epsilon, p->least) : ~0u;
        for (size_t k = i / ROWS; k * ROWS < end; k++) live[k] |= tiles;
        any |= tiles;
      }
      if (!any) continue;
      for (size_t i = 0; i < runs_in(rows, ROWS) * ROWS; i++) {
        s->x_norm[i] = i < rows ? x_norms[top + i] : 0;
        s->alpha[i] = p->alpha && i < rows ? p->alpha[top + i] : -1e30;
        s->a[i] = p->a && i < rows ? p->a[top + i] : 0;
        for (size_t l = 0; l < ROW_LANES; l++) s->row_lanes[i * ROW_LANES + l] = making == PEAKS ? -INFINITY : 0;
      }
      memset(s->column_sum, 0, sizeof s->column_sum);
      memset(s->energy, 0, sizeof s->energy);
      /* Either order gives the same sums. Stored costs are read along their rows; points reuse a panel. */
      if (metric == STORED) {
        for (size_t i = 0; i < rows; i += ROWS)
          for (size_t j = 0; j < columns; j += PANEL) NAME(block)(p, metric, making, writing, s, top, i, left, j);
      } else {
        for (size_t j = 0; j < columns; j += PANEL)
          for (size_t i = 0; any >> j / TILE_COLUMNS & 1 && i < rows; i += ROWS)
            if (live[i / ROWS] >> j / TILE_COLUMNS & 1) NAME(block)(p, metric, making, writing, s, top, i, left, j);
      }
      if (making == SUMS || making == PEAKS) NAME(end_band)(p, making, s, top, rows, left);
    }
  }
  free(s), free(row_tiles);
  return NULL;
}

static const char *NAME(costs)(const Pass *p, int metric) {
  return metric == EUCLIDEAN ? NAME(pass)(p, EUCLIDEAN, NOTHING, 1) : NAME(pass)(p, HALF_SQUARED, NOTHING, 1);
}

static const char *NAME(sums)(const Pass *p, int metric) {
  if (p->out) return NAME(pass)(p, metric, SUMS, 1);
  return metric == STORED      ? NAME(pass)(p, STORED, SUMS, 0)
         : metric == EUCLIDEAN ? NAME(pass)(p, EUCLIDEAN, SUMS, 0)
                               : NAME(pass)(p, HALF_SQUARED, SUMS, 0);
}

static const char *NAME(peaks)(const Pass *p, int metric) {
  return metric == HALF_SQUARED ? NAME(pass)(p, HALF_SQUARED, PEAKS, 0) : NAME(pass)(p, metric, PEAKS, 0);
}

static const char *NAME(heavy)(const Pass *p, int metric) {
  return metric == HALF_SQUARED ? NAME(pass)(p, HALF_SQUARED, HEAVY, 0) : NAME(pass)(p, metric, HEAVY, 0);
}

#undef REAL
#undef BITS
#undef NAME
#undef SUFFIX
#undef IS_F32
