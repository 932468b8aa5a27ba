// The sums behind the line search. None uses atomics, so a run repeats to the last bit.

// out = matrix @ weights.
KERNEL weighted_rows(const real* matrix, const double* weights, offset n, offset m, double* out) {
    offset i = warp_number();
    double total = 0;
    if (i < n)
        for (offset j = lane(); j < m; j += WARP) total += matrix[i * m + j] * weights[j];
    total = sum_over(WARP, total);
    if (i < n && lane() == 0) out[i] = total;
}

// Each block's part of sum(matrix * plan).
KERNEL sparse_inner(const real* matrix, const int* rows, const int* columns, const double* masses, offset count,
                    offset m, double* parts) {
    offset entry = thread_number();
    double total = sum_over(BLOCK, entry < count ? masses[entry] * matrix[rows[entry] * m + columns[entry]] : 0);
    if (threadIdx.x == 0) parts[blockIdx.x] = total;
}
