// What the host simplex needs to know of a cost matrix that stays on the device.

KERNEL gather(const real* matrix, const int* rows, const int* columns, offset count, offset m, double* out) {
    offset entry = thread_number();
    if (entry < count) out[entry] = matrix[rows[entry] * m + columns[entry]];
}

// For each column and group of rows, the row with the least cost minus potential, and its cost.
// All the rows come before all the costs in `offers`, so that one transfer fetches both.
// Group g is rows[g], rows[g + gridDim.y] and so on. None may be empty.
KERNEL best_rows(const real* matrix, const int* rows, offset count, const double* potentials, offset m,
                 double* offers) {
    offset j = thread_number(), group = blockIdx.y;
    if (j >= m) return;
    int best = rows[group];
    double least = LARGEST;
    for (offset place = group; place < count; place += gridDim.y) {
        int row = rows[place];
        double reduced = matrix[row * m + j] - potentials[row];
        if (reduced < least) least = reduced, best = row;
    }
    offers[group * m + j] = best;
    offers[(gridDim.y + group) * m + j] = matrix[best * m + j];
}

// The rows' flags come before the columns'. Threads may write to the same flag, but all write true.
KERNEL mark_negative(const real* matrix, double shift, offset n, offset m, bool* marks) {
    offset j = thread_number();
    if (j >= m) return;
    for (offset i = blockIdx.y; i < n; i += gridDim.y)
        if (matrix[i * m + j] + shift < 0) marks[i] = marks[n + j] = true;
}
