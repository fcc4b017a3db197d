// The fast 3D kernels. They need a voxel to be from half a row to two rows tall, so that it meets three rows at
// most and a row three voxels, and they read views with zeros around them. No loop along z is then left.
#include "scan.cuh"

// Zero rows above and below each column. There is also one column of zeros on each side.
constexpr int PAD = 4;

INLINE int pitch_of(const Scan& scan) { return scan.rows + 2 * PAD; }
INLINE Index padded_size(const Scan& scan) { return (Index)(scan.columns + 2) * pitch_of(scan); }

// Row 0 of a column, from -1 to `columns`.
template <class T>
INLINE const T* column_of(const T* view, const Scan& scan, int column) {
    return view + ((Index)(column + 1) * pitch_of(scan) + PAD);
}
