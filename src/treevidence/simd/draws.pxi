# Random draws and densities with one point in each lane. NumPy's cost several likelihoods a point.
#
# A number depends only on the key and on its row and column, whatever the lane count.


cdef inline uint64_t counter(Py_ssize_t row, Py_ssize_t column, int use) noexcept nogil:
    return (<uint64_t> use << 52) + (<uint64_t> column << 32) + row


cdef inline void normal_pair(vec radial, vec angular, vec *one, vec *other) noexcept nogil:
    """Box and Muller's transform. The angle is doubled twice, from a short series for the sine."""
    cdef vec radius = vsqrt(-2.0 * vlog(radial))
    cdef vec quarter = small_sine((0.5 * M_PI) * (angular - 0.5))
    cdef vec sine = 2.0 * quarter * vsqrt(1.0 - quarter * quarter)
    one[0] = radius * (1.0 - 2.0 * sine * sine)
    other[0] = radius * 2.0 * sine * (1.0 - 2.0 * quarter * quarter)


def standard_normals(uint64_t key, Py_ssize_t rows, Py_ssize_t columns):
    draws = new_columns(rows, columns + 1)
    cdef double[:, ::1] out = draws
    cdef Py_ssize_t first, j
    cdef vec one, other
    with nogil:
        for j in range((columns + 1) // 2):
            first = 0
            while first < rows:
                normal_pair(
                    uniforms(key, counter(first, j, 0)), uniforms(key, counter(first, j, 1)),
                    &one, &other,
                )
                store(&out[2 * j, first], one)
                store(&out[2 * j + 1, first], other)
                first += LANES
    return draws[:columns, :rows].T


def gammas(uint64_t key, Py_ssize_t rows, const double[::1] shapes, const double[::1] rates):
    """Marsaglia and Tsang's method. A shape below 1 is raised by 1, then corrected."""
    cdef Py_ssize_t first, j, columns = shapes.shape[0]
    draws = standard_normals(key, rows, columns).base
    cdef double[:, ::1] out = draws
    cdef vec level, slope, cube, normal, unused
    cdef int use
    with nogil:
        for j in range(columns):
            level = splat(shapes[j] + (shapes[j] < 1) - 1.0 / 3.0)
            slope = splat(1) / vsqrt(9.0 * level)
            first = 0
            while first < rows:
                store(&out[j, first], accepted_cube(
                    load(&out[j, first]), uniforms(key, counter(first, j, 2)), level, slope
                ))
                first += LANES
            first = 0
            while first < rows:
                cube, use = load(&out[j, first]), 4
                while any_less(cube, splat(0)):
                    normal_pair(
                        uniforms(key, counter(first, j, use)),
                        uniforms(key, counter(first, j, use + 1)),
                        &normal, &unused,
                    )
                    cube = where_less(cube, splat(0), accepted_cube(
                        normal, uniforms(key, counter(first, j, use + 2)), level, slope
                    ), cube)
                    use += 3
                if shapes[j] < 1:
                    cube *= vexp(vlog(uniforms(key, counter(first, j, 3))) / splat(shapes[j]))
                store(&out[j, first], cube * (level / splat(rates[j])))
                first += LANES
    return draws[:columns, :rows].T


cdef inline vec accepted_cube(vec normal, vec uniform, vec level, vec slope) noexcept nogil:
    """The proposed cube, or a negative number where it is rejected."""
    cdef vec root = 1.0 + slope * normal, cube = root * root * root
    cdef vec bound = 0.5 * normal * normal + level * (1.0 - cube + vlog(vmax(cube, splat(1e-300))))
    return where_less(uniform, vexp(bound), cube, splat(-1))


def gamma_kernel(const double[:, :] points, const double[::1] powers, const double[::1] rates):
    """For each row t, the sum of power * log(t) - rate * t."""
    cdef Py_ssize_t first = 0, j, rows = points.shape[0], columns = points.shape[1]
    values = np.empty(rows + LANES)
    cdef double[::1] out = values
    cdef Buffer buffer = Buffer(columns)
    cdef vec *point = buffer.data
    cdef vec total
    with nogil:
        while first < rows:
            read_rows(points, first, point)
            total = splat(0)
            for j in range(columns):
                total -= rates[j] * point[j]
                if powers[j] != 0:
                    total += powers[j] * vlog(point[j])
            store(&out[first], total)
            first += LANES
    return values[:rows]


def log_weights(
    const double[:, :] z, double power, const double[::1] log_likelihoods,
    const double[::1] log_priors, const double[::1] log_jacobians, double log_volume,
):
    """For each row, the log of the target's density in z over the standard normal's."""
    cdef Py_ssize_t first = 0, j, rows = z.shape[0]
    weights = np.empty(rows + LANES)
    cdef double[::1] out = weights
    cdef Buffer buffer = Buffer(z.shape[1])
    cdef vec total
    with nogil:
        while first < rows:
            read_rows(z, first, buffer.data)
            total = splat(0)
            for j in range(z.shape[1]):
                total += buffer.data[j] * buffer.data[j]
            store(&out[first], 0.5 * total + log_volume)
            first += LANES
        for j in range(rows):
            out[j] += power * log_likelihoods[j] + log_priors[j] + log_jacobians[j]
    return weights[:rows]


def softened_cubes(
    const double[:, :] normals, const double[::1] mean, const double[:, ::1] factor,
    const double[::1] softness, bint wants_slopes=False,
):
    """Map each row z to t = (s log(1 + exp(v / s)))^3, where v = mean + factor z.

    `factor` is lower triangular, or None for the identity. Return t and the sum of log(dt/dv),
    then, if wanted, dt/dv and the derivative of its logarithm.
    """
    cdef Py_ssize_t first = 0, j, rows = normals.shape[0], columns = normals.shape[1]
    points, jacobians = new_columns(rows, columns), np.empty(rows + LANES)
    derivatives = new_columns(rows, 2 * columns if wants_slopes else 0)
    cdef double[:, ::1] out = points, slopes = derivatives
    cdef double[::1] log_jacobian = jacobians
    cdef Buffer buffer = Buffer(3 * columns)
    cdef vec *v = buffer.data
    cdef vec *decays = v + columns
    cdef vec *roots = decays + columns
    cdef vec root, logistic, slope, product, power
    cdef bint correlated = factor is not None
    with nogil:
        while first < rows:
            read_rows(normals, first, v)
            if correlated:
                multiply_lower(&factor[0, 0], columns, v)
            # Short loops, so that the CPU can overlap their long chains of operations.
            for j in range(columns):
                # The floor keeps t a normal number; no mass lies that far down.
                v[j] = vmax((v[j] + mean[j]) * (1.0 / softness[j]), splat(-100))
            for j in range(columns):
                decays[j] = vexp(vmin(v[j], -v[j]))
            for j in range(columns):
                roots[j] = vlog1p(decays[j])
            product, power = splat(1), splat(0)
            for j in range(columns):
                root = softness[j] * (vmax(v[j], splat(0)) + roots[j])
                logistic = where_less(v[j], splat(0), decays[j], splat(1)) / (1.0 + decays[j])
                slope = 3.0 * root * root * logistic
                store(&out[j, first], root * root * root)
                product *= mantissa(slope)
                power += exponent(slope)
                if j % 512 == 511:
                    product, power = mantissa(product), power + exponent(product)
                if wants_slopes:
                    store(&slopes[j, first], slope)
                    store(
                        &slopes[columns + j, first],
                        2.0 * logistic / root + (1.0 - logistic) * (1.0 / softness[j]),
                    )
            store(&log_jacobian[first], vlog(product) + M_LN2 * power)
            first += LANES
    return (
        points[:, :rows].T, jacobians[:rows],
        derivatives[:columns, :rows].T, derivatives[columns:, :rows].T,
    )


cdef void multiply_lower(const double *matrix, Py_ssize_t size, vec *v) noexcept nogil:
    """In place, from the last row up, eight rows at a time so that their sums stay in registers."""
    cdef Py_ssize_t end = size, j
    cdef const double *row
    cdef vec s0, s1, s2, s3, s4, s5, s6, s7
    while end >= 8:
        row = matrix + (end - 8) * size
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0)
        for j in range(end):
            s0, s1 = s0 + row[j] * v[j], s1 + row[size + j] * v[j]
            s2, s3 = s2 + row[2 * size + j] * v[j], s3 + row[3 * size + j] * v[j]
            s4, s5 = s4 + row[4 * size + j] * v[j], s5 + row[5 * size + j] * v[j]
            s6, s7 = s6 + row[6 * size + j] * v[j], s7 + row[7 * size + j] * v[j]
        end -= 8
        v[end], v[end + 1], v[end + 2], v[end + 3] = s0, s1, s2, s3
        v[end + 4], v[end + 5], v[end + 6], v[end + 7] = s4, s5, s6, s7
    while end > 0:
        end -= 1
        s0 = splat(0)
        for j in range(end + 1):
            s0 += matrix[end * size + j] * v[j]
        v[end] = s0
