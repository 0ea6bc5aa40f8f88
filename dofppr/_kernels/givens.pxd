# Least squares a row at a time, by square-root-free Givens rotations. They keep a
# triangle whose row k holds a pivot (a squared norm) on the diagonal and, right of it,
# multipliers and then the targets.

from libc.math cimport fabs, sqrt


cdef inline void absorb(
    double* triangle, double* row, double weight, Py_ssize_t dofs,
    Py_ssize_t columns, const double* negligible, double* residuals
) noexcept nogil:
    """Add a row; residuals[k] gains its share of the residual with k + 1 dofs."""
    cdef Py_ssize_t k, j
    cdef double pivot, kept, gain, entering
    for k in range(dofs):
        if weight == 0:
            return
        if triangle[k * columns + k] > 0 or fabs(row[k]) > negligible[k]:
            pivot = triangle[k * columns + k] + weight * row[k] * row[k]
            if pivot > 0:
                kept = triangle[k * columns + k] / pivot
                gain = weight * row[k] / pivot
                triangle[k * columns + k] = pivot
                weight *= kept
                for j in range(k + 1, columns):
                    entering = row[j]
                    row[j] -= row[k] * triangle[k * columns + j]
                    triangle[k * columns + j] = (
                        kept * triangle[k * columns + j] + gain * entering
                    )
        for j in range(dofs, columns):
            residuals[k] += weight * row[j] * row[j]


cdef inline void back_substitute(
    double* triangle, Py_ssize_t dofs, Py_ssize_t columns
) noexcept nogil:
    """Turn the targets into coefficients."""
    cdef Py_ssize_t k, i, j
    for k in reversed(range(dofs)):
        for i in range(k + 1, dofs):
            for j in range(dofs, columns):
                triangle[k * columns + j] -= (
                    triangle[k * columns + i] * triangle[i * columns + j]
                )


cdef inline void choose_nodes(
    const double* t, const double* weight, double weight_factor, Py_ssize_t size,
    Py_ssize_t count, double inverse_scale, double* sizes, double* nodes, double* peaks
) noexcept nogil:
    """Leja's order: each node is the sample where the basis so far is largest.

    Every basis polynomial then peaks at its own node, which keeps the fit well
    conditioned however the times are spaced.
    """
    cdef Py_ssize_t k, i, best
    cdef double peak, root = 0, rooted = -1
    for k in range(count):
        best, peak = 0, -1
        for i in range(size):
            if k > 0:
                root = sizes[i] * (fabs(t[i] - nodes[k - 1]) * inverse_scale)
            elif weight[i] != rooted:
                root, rooted = sqrt(weight[i] * weight_factor), weight[i]
            if k + 1 < count:
                sizes[i] = root
            if root > peak:
                best, peak = i, root
        nodes[k], peaks[k] = t[best], peak


cdef inline void absorb_segment(
    const double* t, const double* y, const double* weight, double weight_factor,
    Py_ssize_t size, Py_ssize_t dofs, Py_ssize_t channels, const double* nodes,
    double inverse_scale, const double* factors, const double* zeros, double* triangle,
    double* row, double* residuals
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double value
    for i in range(size):
        value = 1
        for k in range(dofs):
            row[k] = value * factors[k]
            value *= (t[i] - nodes[k]) * inverse_scale
        for k in range(channels):
            row[dofs + k] = y[i * channels + k] - y[k]
        value = weight[i] * weight_factor
        absorb(triangle, row, value, dofs, dofs + channels, zeros, residuals)
