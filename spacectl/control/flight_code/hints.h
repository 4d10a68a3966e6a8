/* Read before gnc.c when it is flown here. GCC would vectorise a layer's loop over its inputs,
 * whose sums must stay in order. Across the sums of a block, it is four times as fast. */
#if defined(__GNUC__) && !defined(__clang__)
#include <stdint.h>

__attribute__((optimize("no-tree-loop-vectorize", "fp-contract=off"))) static void
network_dense(const float w[], const float x[], int32_t inputs, float y[], int32_t outputs);
#endif
