// The tensor product of the loss |a - b|^p, which no matrix product gives.

__device__ inline real raised(real gap, real exponent) { return exponent == 1 ? gap : pow(gap, exponent); }

// total[i, j] += the sum over the plan's entries (k, l) of mass |x[i, k] - y_transposed[l, j]|^exponent.
KERNEL add_losses(const real* x, const real* y_transposed, const int* rows, const int* columns,
                  const double* masses, offset count, double exponent, offset n, offset m, double* total) {
    offset j = thread_number();
    if (j >= m) return;
    for (offset i = blockIdx.y; i < n; i += gridDim.y) {
        double sum = 0;
        for (offset entry = 0; entry < count; entry++) {
            real gap = x[i * n + rows[entry]] - y_transposed[columns[entry] * m + j];
            sum += masses[entry] * raised(gap < 0 ? -gap : gap, (real)exponent);
        }
        total[i * m + j] += sum;
    }
}
