// Put before the other files. The loader defines `real` (the type of the matrices), BLOCK and WARP.
// Matrices are row-major. Vectors and sums are double in either precision.

typedef long long offset;  // a matrix may have more than 2^31 entries

#define KERNEL extern "C" __global__ void
#define LARGEST 1.7976931348623157e308
#define WARPS (BLOCK / WARP)

__device__ inline offset thread_number() { return (offset)blockIdx.x * BLOCK + threadIdx.x; }

// For kernels that give each row to a warp, whose lanes then read neighbouring entries.
__device__ inline offset warp_number() { return thread_number() / WARP; }
__device__ inline int lane() { return threadIdx.x % WARP; }

// The sum over each `width` consecutive threads, for the first of them. The whole block must call it, once.
__device__ inline double sum_over(int width, double value) {
    __shared__ double parts[BLOCK];
    parts[threadIdx.x] = value;
    for (int half = width / 2; half > 0; half /= 2) {
        __syncthreads();
        if (threadIdx.x % width < half) parts[threadIdx.x] += parts[threadIdx.x + half];
    }
    return parts[threadIdx.x];
}
