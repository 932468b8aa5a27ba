// The gradient, apart from its dense products.

// out = plan @ matrix, for a plan in compressed rows.
KERNEL sparse_product(const int* starts, const int* columns, const double* masses, const real* matrix,
                      offset n, offset m, real* out) {
    offset j = thread_number();
    if (j >= m) return;
    for (offset i = blockIdx.y; i < n; i += gridDim.y) {
        double total = 0;
        for (offset entry = starts[i]; entry < starts[i + 1]; entry++)
            total += masses[entry] * matrix[columns[entry] * m + j];
        out[i * m + j] = (real)total;
    }
}

// Turns the product into the gradient, in place.
KERNEL assemble(const double* row_terms, const double* column_terms, const real* linear, int fused, double scale,
                offset n, offset m, real* product) {
    offset j = thread_number();
    if (j >= m) return;
    for (offset i = blockIdx.y; i < n; i += gridDim.y) {
        offset at = i * m + j;
        product[at] = (real)(scale * product[at] + row_terms[i] + column_terms[j] + (fused ? linear[at] : 0));
    }
}

KERNEL blend(const real* there, double step, offset size, real* here) {
    offset at = thread_number();
    if (at < size) here[at] = (real)(here[at] + step * ((double)there[at] - here[at]));
}
