// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/waveform.h"
#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <stdexcept>

namespace gr::unlimited::kernel
{
namespace
{

using complex = std::complex<double>;
using series = std::vector<complex>;

// Eight-point interpolation at 16 points a Nyquist interval errs by 1.1e-3 (π/16)^8 = 2.4e-9 at
// the band edge, which is below single precision.
constexpr int density = 16;
constexpr int points = 8;

complex turn(double cycles) { return std::polar(1.0, 2 * M_PI * cycles); }

//! The Fourier coefficients of a waveform whose period is a power of two.
class spectrum
{
public:
    explicit spectrum(int period) : edge(period / 2), d_terms(period * density) {}

    //! The term of k cycles a period, for k within ±edge.
    complex& operator[](int k) { return d_terms[k < 0 ? k + d_terms.size() : k]; }

    //! Sums the series, by a radix-2 transform: GNU Radio's has single precision only.
    series sum() const
    {
        const std::size_t size = d_terms.size();
        series from = d_terms, to(size);
        for (std::size_t done = 1, stride = size / 2; done < size; done *= 2, stride /= 2) {
            for (std::size_t k = 0; k < done; ++k) {
                const complex twiddle = turn(0.5 * k / done);
                for (std::size_t j = 0; j < stride; ++j) {
                    const complex even = from[2 * k * stride + j];
                    const complex odd = from[(2 * k + 1) * stride + j] * twiddle;
                    to[k * stride + j] = even + odd;
                    to[(k + done) * stride + j] = even - odd;
                }
            }
            from.swap(to);
        }
        return from;
    }

    const int edge;

private:
    series d_terms;
};

class dice
{
public:
    // A stream apart from the converter's noise, which has the same seed.
    explicit dice(std::uint64_t seed) : d_random(~seed) {}

    double uniform() { return std::ldexp(static_cast<double>(d_random() >> 11), -53); }
    complex phase() { return turn(uniform()); }
    complex gaussian()
    {
        const double radius = std::sqrt(-std::log1p(-uniform()));
        return radius * phase();
    }

private:
    std::mt19937_64 d_random;
};

series tone(dice& random)
{
    spectrum terms(2);
    terms[terms.edge] = random.phase();
    return terms.sum();
}

//! Five equal tones, each somewhere in the middle half of its own fifth of the band.
series multitone(dice& random, bool real)
{
    constexpr int tones = 5;
    spectrum terms(1024);
    const int lowest = real ? 0 : -terms.edge;
    for (int k = 0; k < tones; ++k) {
        const double place = (k + 0.25 + random.uniform() / 2) / tones;
        terms[lowest + static_cast<int>(place * (terms.edge - lowest))] = random.phase();
    }
    return terms.sum();
}

/*!
 * A frequency that swings sinusoidally over 96% of the band. The series' terms are the Bessel
 * values J_k(1966), which have fallen by more than 160 dB at the band edge, k = 2048.
 */
series chirp(dice& random)
{
    constexpr int period = 4096;
    const double start = random.uniform();
    series table(period * density);
    for (std::size_t k = 0; k < table.size(); ++k)
        table[k] = std::polar(1.0, 0.48 * period * std::sin(2 * M_PI * k / table.size()));
    for (complex& value : table)
        value *= turn(start);
    return table;
}

series noise(dice& random)
{
    spectrum terms(1 << 15);
    for (int k = -terms.edge; k <= terms.edge; ++k)
        terms[k] = random.gaussian();
    return terms.sum();
}

//! The paper's signal, a piecewise constant spectrum with levels from U(0, 1), drawn for each
//! pulse.
series pulses(dice& random, bool real)
{
    constexpr int count = 64, spacing = 64;
    spectrum terms(count * spacing);
    for (int pulse = 0; pulse < count; ++pulse) {
        std::array<double, 16> levels;
        std::generate(levels.begin(), levels.end(), [&] { return random.uniform(); });
        const complex phase = real ? 1 : random.phase();
        for (int k = -terms.edge; k <= terms.edge; ++k) {
            const double level = levels[std::abs(k) * levels.size() / (terms.edge + 1)];
            terms[k] += level * phase * turn(-k * (pulse + 0.5) / count);
        }
    }
    return terms.sum();
}

series one_period(const std::string& name, dice random, bool real)
{
    if (name == "tone")
        return tone(random);
    if (name == "multitone")
        return multitone(random, real);
    if (name == "chirp")
        return chirp(random);
    if (name == "noise")
        return noise(random);
    if (name == "pulses")
        return pulses(random, real);
    throw std::invalid_argument(
        "waveform must be 'tone', 'multitone', 'chirp', 'noise' or 'pulses', not '" + name + "'");
}

} // namespace

waveform::waveform(const std::string& name, std::uint64_t seed, bool real)
    : d_table(one_period(name, dice(seed), real))
{
    d_period = static_cast<double>(d_table.size() / density);
    if (real)
        for (complex& value : d_table)
            value.imag(0);
    const series start(d_table.begin(), d_table.begin() + points);
    d_table.insert(d_table.end(), start.begin(), start.end());
    const double scale = 1 / peak();
    for (complex& value : d_table)
        value *= scale;
}

complex waveform::at(double time) const
{
    // Lagrange's weights: the product of the distances to all other points, over its value there.
    constexpr double scale[points] = {-1 / 5040., 1 / 720., -1 / 240., 1 / 144.,
                                      -1 / 144.,  1 / 240., -1 / 720., 1 / 5040.};
    const auto first = static_cast<std::size_t>(time * density);
    const double place = time * density - first + (points / 2 - 1);
    double weights[points], before = 1, after = 1;
    for (int k = 0; k < points; ++k) {
        weights[k] = scale[k] * before;
        before *= place - k;
    }
    complex sum = 0;
    for (int k = points - 1; k >= 0; --k) {
        sum += weights[k] * after * d_table[first + k];
        after *= place - k;
    }
    return sum;
}

/*!
 * An upper bound within 1e-5 of the peak. At a time t from its peak, a signal of this band keeps
 * at least cos(πt) of it. So only the table's highest points need a closer look.
 */
double waveform::peak() const
{
    constexpr int closer = 24;
    constexpr double coarse = 1.0 / density, fine = coarse / closer;
    double highest = 0;
    for (const complex& value : d_table)
        highest = std::max(highest, std::norm(value));
    const double candidate = highest * std::pow(std::cos(M_PI * coarse / 2), 2);
    for (double time = 0; time < d_period; time += coarse) {
        if (std::norm(d_table[static_cast<std::size_t>(time * density) + points / 2 - 1]) <
            candidate)
            continue;
        for (int k = -closer / 2; k <= closer / 2; ++k) {
            const double near = time + k * fine;
            highest = std::max(highest, std::norm(at(near < 0 ? near + d_period : near)));
        }
    }
    constexpr double single_precision_rounding = 2e-7;
    return std::sqrt(highest) / std::cos(M_PI * fine / 2) * (1 + single_precision_rounding);
}

} // namespace gr::unlimited::kernel
