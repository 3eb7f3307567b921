// Eigen's own ConjugateGradient, recorded through its operator and its preconditioner.
//
//     eigen_cg SEEDS
//
// Seed K is recorded in seedK, and prints "K BITS PRECONDITIONER ITERATIONS CONVERGED".
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/Sparse>
#include <random>
#include <string>
#include <vector>

#include "cgref.h"

template <class T> using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T> using Matrix = Eigen::SparseMatrix<T>;

// Holds r and z from the preconditioner until the product that completes their step.
template <class T> struct Watch {
    cgref_record *record;
    Vector<T> r, z;

    void step(const Vector<T> &p, const Vector<T> &Ap) const
    {
        if (r.size() == 0) // the product with the guess
            return;
        if constexpr (std::is_same_v<T, float>)
            cgref_step_f(record, r.size(), nullptr, r.data(), z.data(), p.data(), Ap.data());
        else
            cgref_step(record, r.size(), nullptr, r.data(), z.data(), p.data(), Ap.data());
    }
};

template <class T> struct Operator;
template <class T> struct Eigen::internal::traits<Operator<T>> : traits<::Matrix<T>> {};

template <class T> struct Operator : Eigen::EigenBase<Operator<T>> {
    using Scalar = T;
    using RealScalar = T;
    using StorageIndex = int;
    enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic };
    enum { IsRowMajor = false };

    Matrix<T> A;
    Watch<T> *watch;

    Eigen::Index rows() const { return A.rows(); }
    Eigen::Index cols() const { return A.cols(); }

    Vector<T> operator*(const Vector<T> &p) const
    {
        Vector<T> Ap = A * p;
        watch->step(p, Ap);
        return Ap;
    }
};

template <class T, class Inner> struct Preconditioner {
    Inner inner;
    Watch<T> *watch;

    void compute(const Operator<T> &wrapped)
    {
        inner.compute(wrapped.A);
        watch = wrapped.watch;
    }

    Eigen::ComputationInfo info() { return inner.info(); }

    Vector<T> solve(const Vector<T> &r) const
    {
        watch->r = r;
        watch->z = inner.solve(r);
        return watch->z;
    }
};

// Diffusion on a square, with coefficients that span up to `decades`.
template <class T> Matrix<T> diffusion(int side, double decades, std::mt19937 &random)
{
    std::uniform_real_distribution<double> exponent(0, decades);
    std::vector<Eigen::Triplet<T>> entries;
    auto join = [&](int a, int b, bool inside) {
        T weight = T(std::pow(10.0, exponent(random)));
        entries.emplace_back(a, a, weight);
        if (inside) {
            entries.emplace_back(b, b, weight);
            entries.emplace_back(a, b, -weight);
            entries.emplace_back(b, a, -weight);
        }
    };
    for (int row = 0; row < side * side; row++) {
        join(row, row + 1, row % side < side - 1);
        join(row, row + side, row / side < side - 1);
    }
    Matrix<T> A(side * side, side * side);
    A.setFromTriplets(entries.begin(), entries.end());
    return A;
}

template <class T, class Inner> void run(int seed, const char *name)
{
    std::mt19937 random(seed);
    std::normal_distribution<T> normal;
    Watch<T> watch{cgref_open(("seed" + std::to_string(seed)).c_str()), {}, {}};
    watch.record->wrapped = 1;

    Operator<T> wrapped;
    wrapped.A = diffusion<T>(12 + seed % 11, seed / 6 % 4, random);
    wrapped.watch = &watch;
    Vector<T> b(wrapped.rows()), guess(wrapped.rows());
    for (Eigen::Index i = 0; i < b.size(); i++) {
        b[i] = normal(random);
        guess[i] = seed % 5 == 0 ? normal(random) : 0;
    }

    // Eigen's default tolerance is the machine epsilon, which takes a run as deep as any goes.
    Eigen::ConjugateGradient<Operator<T>, Eigen::Lower | Eigen::Upper, Preconditioner<T, Inner>> cg;
    cg.setMaxIterations(5000);
    cg.compute(wrapped);
    Vector<T> x = cg.solveWithGuess(b, guess);
    cgref_close(watch.record);
    printf("%d %d %s %d %d\n", seed, int(8 * sizeof(T)), name, int(cg.iterations()),
           cg.info() == Eigen::Success);
}

template <class T> void run(int seed)
{
    if (seed % 3 == 0)
        run<T, Eigen::DiagonalPreconditioner<T>>(seed, "diagonal");
    else if (seed % 3 == 1)
        run<T, Eigen::IdentityPreconditioner>(seed, "identity");
    else
        run<T, Eigen::IncompleteCholesky<T>>(seed, "cholesky");
}

int main(int, char **argv)
{
    for (int seed = 0; seed < atoi(argv[1]); seed++) {
        if (seed % 2 == 0)
            run<double>(seed);
        else
            run<float>(seed);
    }
}
