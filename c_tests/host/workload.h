/* Calls that reach everything the library makes lazily, shares, or keeps for a thread. */

#ifndef WORKLOAD_H
#define WORKLOAD_H

#include "../harness.h"

/* A foreign matrix has its distance searched for. */
#define SEARCHED "matrix:k=3,rows=010101/010204/010005"
/* Symbols of 6 bits are unpacked into scratch space. */
#define PACKED "curve:q=64,A=y,B=x^3,fibres=3,k=4"
/* The pointers to this many shards do not fit on the stack. */
#define LONG "rs:k=290,m=4"

/* Makes a call of each kind, checks the results, and ends with a call that fails. */
void use_code(const clrc_code *code);

/* Makes, uses and frees each of the codes above. */
void use_library(void);

#endif
