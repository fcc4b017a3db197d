// The steered prior's matrix M is lower-triangular, and stored row by row.
#include "common.cuh"

constexpr int AXES = FLAT ? 2 : 3, ENTRIES = AXES * (AXES + 1) / 2;

INLINE int row_of(int entry) { return entry < 1 ? 0 : entry < 3 ? 1 : 2; }
INLINE int column_of(int entry) { return entry < 1 ? 0 : entry < 3 ? entry - 1 : entry - 3; }
