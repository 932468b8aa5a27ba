// Runs CUDA kernels on the CPU. Each thread of a block is a fiber, and a barrier passes control to the next.
// Blocks run one after another, so a static variable serves as shared memory.
#include <math.h>
#include <setjmp.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __shared__ static

static struct { unsigned x, y; } threadIdx, blockIdx, gridDim;

namespace shim {

enum State { FRESH, WAITING, DONE };
struct Fiber {
    State state;
    jmp_buf place;  // unlike swapcontext, a jump makes no system call
    char stack[32768];
};

static Fiber fibers[1024];
static jmp_buf scheduler;
static void (*kernel)(void**);
static void** arguments;

static void __attribute__((noinline)) pause(State state) {
    fibers[threadIdx.x].state = state;
    if (!_setjmp(fibers[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void live() {
    for (;;) {
        kernel(arguments);
        pause(DONE);
    }
}

static State __attribute__((noinline)) resume(unsigned thread) {
    threadIdx.x = thread;
    if (_setjmp(scheduler)) return fibers[threadIdx.x].state;
    Fiber& fiber = fibers[threadIdx.x];
    if (fiber.state != FRESH) _longjmp(fiber.place, 1);
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = fiber.stack;
    context.uc_stack.ss_size = sizeof fiber.stack;
    makecontext(&context, live, 0);
    setcontext(&context);
    return FRESH;
}

// False if only some of the threads reach a barrier.
static bool run_block(unsigned threads) {
    for (;;) {
        unsigned waiting = 0;
        for (unsigned thread = 0; thread < threads; thread++) waiting += resume(thread) == WAITING;
        if (waiting == 0) return true;
        if (waiting < threads) break;
    }
    for (Fiber& fiber : fibers) fiber.state = FRESH;
    return false;
}

}  // namespace shim

static void __syncthreads() { shim::pause(shim::WAITING); }

extern "C" int run_grid(void (*kernel)(void**), void** arguments, unsigned columns, unsigned rows, unsigned threads) {
    shim::kernel = kernel, shim::arguments = arguments, gridDim = {columns, rows};
    for (blockIdx.y = 0; blockIdx.y < rows; blockIdx.y++)
        for (blockIdx.x = 0; blockIdx.x < columns; blockIdx.x++)
            if (!shim::run_block(threads)) return 0;
    return 1;
}
