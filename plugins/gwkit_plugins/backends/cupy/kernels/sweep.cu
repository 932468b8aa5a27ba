// Half a Sinkhorn iteration: log(sum(exp(logits + potentials))) along rows or columns, in one pass.

// Stands for scaled * exp(peak), which might overflow.
struct LogSum {
    double peak, scaled;
};

__device__ inline LogSum merged(LogSum a, LogSum b) {
    LogSum high = a.peak < b.peak ? b : a, low = a.peak < b.peak ? a : b;
    return {high.peak, high.scaled + low.scaled * exp(low.peak - high.peak)};
}

__device__ inline double logarithm_of(const LogSum* parts, int count, int stride) {
    LogSum total = parts[0];
    for (int part = 1; part < count; part++) total = merged(total, parts[part * stride]);
    return total.peak + log(total.scaled);
}

KERNEL sweep_rows(const real* logits, const double* potentials, offset n, offset m, double* out) {
    __shared__ LogSum parts[BLOCK];
    offset i = warp_number();
    LogSum own = {-LARGEST, 0};
    if (i < n)
        for (offset j = lane(); j < m; j += WARP) own = merged(own, {logits[i * m + j] + potentials[j], 1});
    parts[threadIdx.x] = own;
    __syncthreads();
    if (i < n && lane() == 0) out[i] = logarithm_of(parts + threadIdx.x, WARP, 1);
}

// A block takes WARP neighbouring columns, and its warps share out the rows.
KERNEL sweep_columns(const real* logits, const double* potentials, offset n, offset m, double* out) {
    __shared__ LogSum parts[BLOCK];
    offset j = (offset)blockIdx.x * WARP + lane();
    LogSum own = {-LARGEST, 0};
    if (j < m)
        for (offset i = threadIdx.x / WARP; i < n; i += WARPS)
            own = merged(own, {logits[i * m + j] + potentials[i], 1});
    parts[threadIdx.x] = own;
    __syncthreads();
    if (j < m && threadIdx.x < WARP) out[j] = logarithm_of(parts + threadIdx.x, WARPS, WARP);
}
