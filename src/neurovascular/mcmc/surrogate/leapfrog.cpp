// Leapfrog steps on the surrogate; model.py has the potential. Its products and tanh are only
// approximate, which costs no exactness: the steps are reversible and keep volume under any force.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace {

#if defined(__AVX512BW__)
constexpr int LANES = 16;
#elif defined(__AVX2__)
constexpr int LANES = 8;
#else
constexpr int LANES = 4;
#endif
typedef int32_t Ints __attribute__((vector_size(4 * LANES)));
typedef float Floats __attribute__((vector_size(4 * LANES)));

// Each lane holds two 16-bit numbers, and gets the sum of their products.
inline Ints paired_products(Ints a, Ints b) {
#if defined(__AVX512BW__)
  return (Ints)_mm512_madd_epi16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__)
  return (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
  return (Ints)_mm_madd_epi16((__m128i)a, (__m128i)b);
#else
  return (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
#endif
}

template <class T> T read(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

inline void write(Floats value, float* address) { std::memcpy(address, &value, sizeof value); }

// As in leapfrog.py. A block of a vector is rounded at this length, and one of a column at up to
// twice that, so their product fits into 32 bits.
constexpr int BLOCK = 32, PACKS = BLOCK / LANES;
constexpr float LENGTH = 32700;

// Returns the unit in which `whole` counts.
float round_block(const float* block, int16_t* whole) {
  Floats squares = {};
  for (int at = 0; at < BLOCK; at += LANES) squares += read<Floats>(block + at) * read<Floats>(block + at);
  float sum = 1e-30f;
  for (int lane = 0; lane < LANES; ++lane) sum += squares[lane];
  const float unit = std::sqrt(sum) / LENGTH, inverse = 1 / unit;
  if (!std::isfinite(unit)) return NAN;
  for (int j = 0; j < BLOCK; ++j) whole[j] = int32_t(block[j] * inverse + std::copysign(0.5f, block[j]));
  return unit;
}

// Multiplies by one matrix after the other: out = in·matrix, with room for whole blocks of it.
struct Matrices {
  int fine = 0;  // those still to come that are floats
  const float* floats = nullptr;  // [block of columns, row, column]
  const int16_t* weights = nullptr;  // [block of columns, pair of rows, column, 2]
  const float* units = nullptr;  // of their columns
  std::vector<int16_t> whole;
  std::vector<float> block_units;

  explicit Matrices(int most_rows) : whole(most_rows), block_units(most_rows / BLOCK) {}

  void multiply(const float* in, int rows, int columns, float* out) {
    fine-- > 0 ? by_floats(in, rows, columns, out) : by_integers(in, rows, columns, out);
  }

  void by_floats(const float* in, int rows, int columns, float* out) {
    const float* next = floats;
    for (int first = 0; first < columns; first += BLOCK) {
      Floats sums[PACKS] = {};
      for (int row = 0; row < rows; ++row)
        for (int k = 0; k < PACKS; ++k, next += LANES) sums[k] += read<Floats>(next) * in[row];
      for (int k = 0; k < PACKS; ++k) write(sums[k], out + first + k * LANES);
    }
    floats = next;
  }

  void by_integers(const float* in, int rows, int columns, float* out) {
    for (int top = 0; top < rows; top += BLOCK) {
      float last[BLOCK];
      const bool is_short = rows - top < BLOCK;
      if (is_short) std::fill(std::copy(in + top, in + rows, last), last + BLOCK, 0);
      block_units[top / BLOCK] = round_block(is_short ? last : in + top, &whole[top]);
    }
    const int16_t* next = weights;
    for (int first = 0; first < columns; first += BLOCK, units += BLOCK) {
      Floats totals[PACKS] = {};
      for (int top = 0; top < rows; top += BLOCK) {
        Ints sums[PACKS] = {};
        for (int row = top, end = std::min(top + BLOCK, rows); row < end; row += 2) {
          const Ints pair = read<int32_t>(&whole[row]) + Ints{};
          for (int k = 0; k < PACKS; ++k, next += 2 * LANES) sums[k] += paired_products(read<Ints>(next), pair);
        }
        for (int k = 0; k < PACKS; ++k)
          totals[k] += __builtin_convertvector(sums[k], Floats) * block_units[top / BLOCK];
      }
      for (int k = 0; k < PACKS; ++k) write(totals[k] * read<Floats>(units + k * LANES), out + first + k * LANES);
    }
    weights = next;
  }
};

// z·(1 + tanh z), by Lambert's continued fraction, which is within 1e-4.
void activate(const float* sums, const float* bias, int count, float* __restrict value, float* __restrict slope) {
  for (int j = 0; j < count; ++j) {
    const float z = sums[j] + bias[j], x = std::min(std::max(z, -4.97f), 4.97f), s = x * x;
    const float tanh = x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + 28 * s)));
    value[j] = z * (1 + tanh);
    slope[j] = 1 + tanh + value[j] * (1 - tanh);
  }
}

// The matrices are the layers, and then their transposes from the last. So many as are `fine` come
// as `floats`, and the others as `weights`, which count in `units`.
struct Network {
  int inputs, width, depth, terms, fine;
  const double *centre, *scale;
  const float* floats;
  const int16_t* weights;
  const float *units, *biases, *lowest, *highest;
  const double* prior;
};

// The network at one place.
struct Pass {
  const Network& net;
  const int inputs = net.inputs, width = net.width, last = net.depth * width;
  const int room = std::max(width + inputs, net.terms) + BLOCK;
  std::vector<float> seen, sums, pull, direct, slopes, terms;
  std::vector<double> input, gradient;
  Matrices layers;

  explicit Pass(const Network& network)
      : net(network), seen(room), sums(room), pull(room), direct(room), slopes(last), terms(room),
        input(inputs), gradient(inputs), layers(room) {}

  // From the inputs to the terms.
  void forward() {
    std::copy(input.begin(), input.end(), &seen[width]);
    layers.floats = net.floats, layers.weights = net.weights, layers.units = net.units;
    layers.fine = net.fine;
    for (int at = 0; at < last; at += width) {
      layers.multiply(&seen[at ? 0 : width], at ? width : inputs, width, sums.data());
      activate(sums.data(), net.biases + at, width, seen.data(), &slopes[at]);
    }
    layers.multiply(seen.data(), width + inputs, net.terms, sums.data());
    for (int k = 0; k < net.terms; ++k) terms[k] = sums[k] + net.biases[last + k];
  }

  // From the terms to the gradient by the inputs.
  void backward() {
    for (int k = 0; k < net.terms; ++k) pull[k] = std::min(std::max(terms[k], net.lowest[k]), net.highest[k]);
    layers.multiply(pull.data(), net.terms, width + inputs, sums.data());
    std::copy_n(&sums[width], inputs, direct.data());
    for (int at = last - width; at >= 0; at -= width) {
      for (int j = 0; j < width; ++j) pull[j] = sums[j] * slopes[at + j];
      layers.multiply(pull.data(), width, at ? width : inputs, sums.data());
    }
    for (int i = 0; i < inputs; ++i) gradient[i] = sums[i] + direct[i] + net.prior[inputs * inputs + i];
    for (int j = 0; j < inputs; ++j)
      for (int i = 0; i < inputs; ++i) gradient[i] += input[j] * net.prior[j * inputs + i];
  }
};

}  // namespace

// `y` and its `move` per step are changed in place. A gradient changes the move by −kick·gradient.
extern "C" void leapfrog(int count, double reach, double* y, double* move, const double* kick,
                         int inputs, int width, int depth, int terms, int fine,
                         const double* centre, const double* scale, const float* floats, const int16_t* weights,
                         const float* units, const float* biases, const float* lowest,
                         const float* highest, const double* prior) {
  const Network net{inputs, width, depth, terms, fine, centre, scale,
                    floats, weights, units, biases, lowest, highest, prior};
  Pass here(net);
  std::vector<double> gradient(inputs);
  for (int step = 0; step <= count; ++step) {
    for (int i = 0; i < inputs; ++i) here.input[i] = (std::erfc(-y[i] * M_SQRT1_2) / 2 - centre[i]) / scale[i];
    here.forward();
    here.backward();
    for (int i = 0; i < inputs; ++i)
      gradient[i] = here.gradient[i] * std::exp(-y[i] * y[i] / 2) / (std::sqrt(2 * M_PI) * scale[i]) + y[i];
    const double part = step == 0 || step == count ? 0.5 : 1;
    for (int j = 0; j < inputs; ++j)
      for (int i = 0; i < inputs; ++i) move[i] -= part * gradient[j] * kick[j * inputs + i];
    for (int i = 0; i < inputs && step < count; ++i) {
      y[i] += move[i];
      if (!(std::abs(y[i]) < reach)) {
        std::fill_n(y, inputs, NAN);
        return;
      }
    }
  }
}
