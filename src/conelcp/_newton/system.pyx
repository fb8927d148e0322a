"""The Newton system of every method, for the scaling that its cones hold:

    M Δx − Δs = −residual
    G Δx̃ + Δs̃ = target          Δx = W Δx̃,  Δs̃ = Wᵀ Δs,  G = I for the NT direction

The factors of `NewtonMatrix` only precondition these equations. Refinement works on them as
written here, so it removes both the regularisation and the rounding in the assembled matrix.
"""
cimport cython
cimport numpy as cnp
from libc.math cimport M_SQRT1_2, isfinite, sqrt

from conelcp._cones.algebra cimport SCALE_S, SCALE_X, UNSCALE_S, UNSCALE_X, Algebra
from conelcp._cones.pair cimport pair_of
from conelcp._linalg.arrays cimport (
    add_multiple, clear, index, inner, new_reals, reals, scratch_offsets, scratch_reals,
)
from conelcp._newton.assembly cimport NewtonMatrix

from conelcp._newton.assembly import SCHUR_NUMBERS

cnp.import_array()

# An ill-conditioned Schur form that is too large for QR has many eigenvalues that its factors get
# wrong, and refinement gains little until it has met them all. So it may take long runs of steps,
# until one of those fails too.
cdef enum LongKrylov:
    UNTRIED
    RUNNING
    FAILED

# A long run takes at most this many steps, and stores at most this many numbers.
cdef int MAX_KRYLOV_STEPS = 200
cdef double KRYLOV_NUMBERS = SCHUR_NUMBERS

cdef enum:
    MAX_REFINEMENTS = 10
    # Where no orthogonal factors may take over, refinement alone has to supply the last digits.
    MAX_PATIENT_REFINEMENTS = 30
    # A solve is repeated on new factors at most this often.
    MAX_REFACTORISATIONS = 3

# Refinement stops once two steps together leave more than this share of the error.
cdef double SLOW_REFINEMENT = 0.25
# Patient refinement goes on until they leave more than this share.
cdef double STALLED_REFINEMENT = 0.9
# A solve that leaves this share of its right-hand side has failed.
cdef double FAILED_SOLVE = 1e-4
# No solve is asked to come nearer than this to its right-hand side.
cdef double ROUNDING = 1e-15
# The regularisation ρ stays between these two.
cdef double LEAST_RHO = 1e-14
cdef double MOST_RHO = 1e-6
# It changes by at most this factor from one factorisation to the next.
cdef double RHO_CHANGE = 100
# A Schur form that misses the tolerance by this factor is factored orthogonally from then on.
cdef double SCHUR_MISS = 10


@cython.final
cdef class NewtonSystem(NewtonMatrix):
    def __init__(self, *arguments, **options):
        NewtonMatrix.__init__(self, *arguments, **options)
        self.adjustment, self.may_densify = 1, True
        self.reduced = scratch_reals(self.owner, self.order)
        self.correction = <double**>scratch_offsets(self.owner, MAX_KRYLOV_STEPS)

    def factor(self):
        with nogil:
            self.decompose()

    def solve(self, cnp.ndarray residual, cnp.ndarray target, double tolerance):
        """`find_direction` as a `Pair`. None stands for a zero right-hand side."""
        cdef double* first = NULL if residual is None else reals(residual, self.n)
        cdef double* second = NULL if target is None else reals(target, self.n)
        cdef cnp.ndarray step = new_reals(DIRECTION_ROWS * self.n)
        cdef double* out = reals(step, 0)
        with nogil:
            self.find_direction(first, second, tolerance, out)
        return pair_of(step.reshape(DIRECTION_ROWS, self.n)[:4])

    cdef bint reload(self) noexcept nogil:
        self.adjustment = 1
        return self.reload_values()

    cdef int decompose(self) except -1 nogil:
        """Assemble and factor for the cones' present scaling."""
        if self.adjustment != 1:
            self.regularisation *= self.adjustment
            self.regularisation = min(max(self.regularisation, LEAST_RHO), MOST_RHO)
            self.adjustment = 1
        return self.refactor()

    cdef int find_direction(self, const double* residual, const double* target, double tolerance,
                            double* step) except -1 nogil:
        """Meets the first equation to `tolerance` if that can be done. NULL stands for zero."""
        cdef int attempt
        self.refine(residual, target, tolerance, step)
        for attempt in range(MAX_REFACTORISATIONS):
            if self.norm <= tolerance or not self.find_remedy(tolerance):
                break
            self.decompose()
            self.refine(residual, target, tolerance, step)
        return 0

    cdef bint find_remedy(self, double tolerance) except -1 nogil:
        """Whether other factors promise a better solve than the last."""
        cdef bint missed = not (self.norm <= SCHUR_MISS * tolerance
                                or self.error <= SCHUR_MISS * ROUNDING)
        if missed and self.may_densify and self.has_schur_form:
            if self.use_orthogonal_schur():
                return True
            if self.krylov == UNTRIED and not self.is_orthogonal:
                self.krylov = RUNNING
                return True
            self.krylov = FAILED
        if missed and self.replaced and not self.may_pivot and self.factors.outweigh_rounding():
            return True
        if self.error <= FAILED_SOLVE:
            return False
        if self.may_pivot and self.replaced and self.use_pivoting():
            return True
        return self.adjustment > 3 and self.regularisation < MOST_RHO and not self.has_schur_form

    cdef void complete(self, double* step, const double* residual, const double* target,
                       bint moved) noexcept nogil:
        """Fill in a step from its kept Δx, which is zero unless `moved`, and find its error.

        That is the kept rows of M Δx − Δs + residual. Kept blocks take Δs from the second equation
        and eliminated ones from the first, so only those rows err.
        """
        cdef index n = self.n, run, i, k
        cdef double* x = step
        cdef double* s = step + n
        cdef double* scaled_x = step + 2 * n
        cdef double* scaled_s = step + 3 * n
        cdef double* error = step + 4 * n
        cdef void* algebra
        for k in range(self.cones.members):
            algebra = self.cones.member[k]
            if (<Algebra>algebra).eliminated:
                for run in range((<Algebra>algebra).runs):
                    for i in range((<Algebra>algebra).run_start[run],
                                   (<Algebra>algebra).run_end[run]):
                        s[i] = ((self.matrix.row_dot(i, x) if moved else 0)
                                + (residual[i] if residual != NULL else 0))
                (<Algebra>algebra).apply(SCALE_S, s, scaled_s)
                (<Algebra>algebra).complement(target, scaled_s, scaled_x)
                (<Algebra>algebra).apply(UNSCALE_X, scaled_x, x)
            else:
                if moved:
                    (<Algebra>algebra).apply(SCALE_X, x, scaled_x)
                    # The iterate moves by WΔx̃. Rounding parts that from Δx, by W's condition.
                    if not (<Algebra>algebra).is_flat:
                        (<Algebra>algebra).apply(UNSCALE_X, scaled_x, x)
                (<Algebra>algebra).complement(target, scaled_x, scaled_s)
                (<Algebra>algebra).apply(UNSCALE_S, scaled_s, s)
        for k in range(self.kept_count):
            i = self.kept[k]
            error[k] = (residual[i] if residual != NULL else 0) - s[i]
            if moved or self.kept_count < n:
                error[k] += self.matrix.row_dot(i, x)

    cdef int cancel(self, const double* error, double* step) except -1 nogil:
        """Set a step's kept Δx to that by which the factors cancel an error."""
        cdef double* reduced = self.reduced
        cdef index k
        for k in range(self.kept_count):
            reduced[k] = -self.sign[self.kept[k]] * error[k]
        for k in range(self.kept_count, self.order):
            reduced[k] = 0
        self.mix(reduced)
        self.factors.substitute(reduced)
        self.mix(reduced)
        for k in range(self.kept_count):
            step[self.kept[k]] = reduced[k]
        return 0

    cdef void mix(self, double* kept) noexcept nogil:
        """To light-cone coordinates, or back."""
        cdef index k, offset
        for k in range(0 if self.partner == NULL else self.kept_count):
            offset = self.partner[self.kept[k]]
            if offset > 0:
                kept[k], kept[k + offset] = (M_SQRT1_2 * (kept[k] + kept[k + offset]),
                                             M_SQRT1_2 * (kept[k] - kept[k + offset]))

    cdef int add_correction(self) except -1 with gil:
        self.correction[self.corrections] = scratch_reals(self.owner, 4 * self.n + self.kept_count)
        self.corrections += 1
        return 0

    cdef int refine(self, const double* residual, const double* target, double tolerance,
                    double* step) except -1 nogil:
        """Generalised conjugate residuals: each correction is combined with the earlier ones to
        leave the least error. Steps are summed whole, so a small one adds only small rounding."""
        cdef index at = 4 * self.n, count = self.kept_count, size = at + count
        cdef double* change
        cdef double* other
        cdef double initial, previous, before, weight
        cdef double slow = SLOW_REFINEMENT if self.may_densify else STALLED_REFINEMENT
        cdef int most = MAX_REFINEMENTS if self.may_densify else MAX_PATIENT_REFINEMENTS
        cdef int refinement, earlier
        if self.krylov == RUNNING:
            slow, most = 1, <int>min(MAX_KRYLOV_STEPS, MAX_REFINEMENTS + KRYLOV_NUMBERS / size)
        clear(step, at)
        self.complete(step, residual, target, False)
        initial = self.norm = previous = sqrt(inner(step + at, step + at, count))
        tolerance = max(tolerance, ROUNDING * initial)
        if initial > 0:
            self.cancel(step + at, step)
            self.complete(step, residual, target, True)
            self.norm = sqrt(inner(step + at, step + at, count))
        if not self.norm <= tolerance:
            self.weigh_regularisation(step)
        for refinement in range(most if self.norm > tolerance else 0):
            if refinement == self.corrections:
                self.add_correction()
            change = self.correction[refinement]
            clear(change, at)
            self.cancel(step + at, change)
            self.complete(change, NULL, NULL, True)
            for earlier in range(refinement):
                other = self.correction[earlier]
                add_multiple(change, -projection(change + at, other + at, count), other, size)
            weight = -projection(step + at, change + at, count)
            if not isfinite(weight):
                break
            add_multiple(step, weight, change, size)
            before, previous = previous, self.norm
            self.norm = sqrt(inner(step + at, step + at, count))
            if self.norm <= tolerance or (refinement and self.norm > slow * before):
                break
        self.error = self.norm / initial if initial != 0 else 0
        if self.adjustment > 1 and not self.replaced and self.error <= FAILED_SOLVE:
            self.adjustment = 1  # the pivots were sound, so a larger ρ would not help
        return 0

    cdef void weigh_regularisation(self, const double* step) noexcept nogil:
        """An unrefined step errs by ρΔx, and by rounding that grows as ρ falls: even them out."""
        cdef double bias = 1e-300, noise = 1e-300, term
        cdef index k
        for k in range(self.kept_count):
            term = self.regularisation * self.share[k] * step[self.kept[k]]
            bias += term * term
            term += step[4 * self.n + k]
            noise += term * term
        self.adjustment = RHO_CHANGE
        if isfinite(noise + bias):
            self.adjustment = min(max(sqrt(sqrt(noise / bias)), 1 / RHO_CHANGE), RHO_CHANGE)


cdef inline double projection(const double* v, const double* onto, index size) noexcept nogil:
    return inner(v, onto, size) / inner(onto, onto, size)
