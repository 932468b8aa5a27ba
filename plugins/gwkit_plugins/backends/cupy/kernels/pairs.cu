// The gradient on a support, with the loss capped. Costs are read from a matrix or computed from coordinates.

// `data` is a matrix of costs `width` wide if `power` is 0, and else a row of `width` coordinates for each point.
__device__ inline double cost_between(const real* data, offset width, double power, offset from, offset to) {
    if (power == 0) return data[from * width + to];
    double square = 0;
    for (offset axis = 0; axis < width; axis++) {
        double gap = (double)data[from * width + axis] - data[to * width + axis];
        square += gap * gap;
    }
    return power == 2 ? square : power == 1 ? sqrt(square) : pow(square, power / 2);
}

// An exponent of 0 stands for the Kullback-Leibler loss, whose logarithms `least` keeps finite.
__device__ inline double loss_between(double a, double b, double exponent, double least) {
    if (exponent == 0) return a * log((a + least) / (b + least)) - a + b;
    return exponent == 2 ? (a - b) * (a - b) : pow(fabs(a - b), exponent);
}

// total[pair] += the sum over the used pairs of mass min(loss, cap): from them to the pair or, with `back`, to them.
KERNEL add_pair_losses(const real* x, offset x_width, double x_power, const real* y, offset y_width, double y_power,
                       const int* rows, const int* columns, offset pairs, const int* used, const double* masses,
                       offset count, double exponent, double least, double cap, int back, double* total) {
    offset pair = thread_number();
    if (pair >= pairs) return;
    double sum = 0;
    for (offset entry = 0; entry < count; entry++) {
        offset from = back ? pair : used[entry], to = back ? used[entry] : pair;
        double a = cost_between(x, x_width, x_power, rows[from], rows[to]);
        double b = cost_between(y, y_width, y_power, columns[from], columns[to]);
        sum += masses[entry] * fmin(loss_between(a, b, exponent, least), cap);
    }
    total[pair] += sum;
}

// total[pair] = the sum over all pairs of mass * agreement, for agreements in compressed rows.
KERNEL weighted_agreements(const offset* starts, const int* others, const real* agreements, offset pairs,
                           const double* masses, double* total) {
    offset pair = thread_number();
    if (pair >= pairs) return;
    double sum = 0;
    for (offset entry = starts[pair]; entry < starts[pair + 1]; entry++) sum += agreements[entry] * masses[others[entry]];
    total[pair] = sum;
}
