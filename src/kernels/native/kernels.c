/* Compiled once for each instruction set, with TABLE naming the result. */
#include "coordinates.h"
#include "losses.h"
#include "program.h"
#include "sparse.h"

const Kernel TABLE[] = {
    {"runProgram", "idlnnnRd", run_program},
    {"multiply", "uxVndnd", multiply},
    {"multiplySome", "uxVndndd", multiply},
    {"multiplyTransposed", "uxVndnd", multiply_transposed},
    {"spread", "uxVnddd", spread},
    {"gather", "dund", gather},
    {"scatterAdd", "dund", scatter_add},
    {"lift", "rddnd", lift},
    {"lower", "duddnd", lower},
    {"loss", "ndddDndDD", loss},
    {0},
};
