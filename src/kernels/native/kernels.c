/* Compiled once for each instruction set, with TABLE naming the result. */
#define _DEFAULT_SOURCE
#include "coordinates.h"
#include "dual.h"
#include "entries.h"
#include "factors.h"
#include "gram.h"
#include "losses.h"
#include "primal.h"
#include "program.h"
#include "sort.h"
#include "sparse.h"
#include "stacks.h"
#include "transport.h"

const Kernel TABLE[] = {
    {"runProgram", "idlnnnRd", run_program},
    {"multiply", "uXVndnd", multiply},
    {"multiplySome", "uXVndndd", multiply},
    {"multiplyTransposed", "uXVndnd", multiply_transposed},
    {"spread", "uXVnddd", spread},
    {"gram", "uXVndud", gram},
    {"cholesky", "dn", cholesky},
    {"solveCholesky", "dd", solve_cholesky},
    {"markColumns", "xnu", mark_columns},
    {"numberMarks", "uuU", number_marks},
    {"translateColumns", "xnUx", translate_columns},
    {"findRuns", "uxnnuu", find_runs},
    {"moveStarts", "unu", move_starts},
    {"copyRuns", "auua", copy_runs},
    {"placeRuns", "auua", place_runs},
    {"sortRows", "uud", sort_rows},
    {"dealEntries", "uuduuxur", deal_entries},
    {"endRows", "xnu", end_rows},
    {"gather", "dunnr", gather},
    {"scatterAdd", "runnr", scatter_add},
    {"mergeColumnMaps", "uuubu", merge_column_maps},
    {"mergeSums", "rrbnr", merge_sums},
    {"add", "rrr", add_arrays},
    {"sort", "d", sort},
    {"lift", "rddnd", lift},
    {"lower", "drddd", lower},
    {"loss", "ddddDnDDD", loss},
    {"softmax", "dddDnDDD", softmax},
    {"dualStart", "miudddDDn", dual_start},
    {"dualPass", "miudddDdun", dual_pass},
    {"transposeSome", "uXVnbunxr", transpose_some},
    {"dotColumns", "uxvnuddn", dot_columns},
    {"weighColumns", "uxvnudduxrdn", weigh_columns},
    {"sweepColumns", "uxrndddu", sweep_columns},
    {"addScaled", "ddn", add_multiple},
    {"rowDots", "dDnnnd", row_dots},
    {"factorSlopes", "ddnd", factor_slopes},
    {"solveFactors", "lnnduuRnnrdd", solve_factors},
    {"pairScores", "lnnuudn", pair_scores},
    {"pairGradient", "lnnuudndndn", pair_gradient},
    {"transportCosts", "nrrnr", transport_costs},
    {"transportSums", "nrRnddnddndddR", transport_sums},
    {"transportClusters", "nrRnddnddnnnd", transport_clusters},
    {"transportHeavy", "nrRnddnnuudd", transport_heavy},
    {"transportPeaks", "nrRnddnd", transport_peaks},
    {0},
};
