// The carriers on the air, and the samples that a front end and its converter make of them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <random>

#include "bench.h"

namespace standin {

// The true state of the hardware, as far as the samples show it.
struct FrontEnd {
    double frequency = 0;  // 0 while the oscillator is unlocked, and nothing is heard
    double rate = 0;
    double gain = 0;
    double filter = 0;        // both sides together; 0 for none
    double direct_clock = 0;  // of a converter that samples the antenna with no tuner
    bool bias_tee = false;
};

struct Converter {
    int bits;
    float steps;     // for 1.0 in the module's CF32
    float zero = 0;  // the code that the module takes for 0.0
};

constexpr double SILENT = -300;

inline double amplitude(double db) { return std::pow(10, db / 20); }

// A carrier as it reaches the converter.
struct Line {
    double offset, db;
    double on_ms = 0, period_ms = 0;

    bool is_on(double unix_time) const {
        return period_ms <= 0 || std::fmod(unix_time * 1e3, period_ms) < on_ms;
    }
};

class Air {
public:
    // The carriers that get through, before any gain.
    std::vector<Line> heard(const FrontEnd &front) const {
        std::vector<Line> lines;
        if (front.frequency == 0 || (needs_bias && !front.bias_tee)) return lines;
        for (auto tone : tones) {
            tone.resize(4);
            auto pass = [&](double frequency) {
                double offset = frequency - front.frequency;
                double db = tone[1] + response(std::abs(offset), front);
                if (db > SILENT) lines.push_back({offset, db, tone[2], tone[3]});
            };
            if (front.direct_clock && tone[0] > front.direct_clock) continue;
            pass(tone[0]);
            if (front.direct_clock) pass(front.direct_clock - tone[0]);
        }
        return lines;
    }

    // Everything at the converter but the noise.
    std::vector<Line> lines(const FrontEnd &front) const {
        std::vector<Line> all;
        for (Line line : heard(front)) {
            line.db += front.gain;
            all.push_back(line);
            if (image > SILENT)
                all.push_back(
                    {-line.offset, line.db - std::abs(image), line.on_ms, line.period_ms});
        }
        for (const auto &spur : spurs) all.push_back({spur.at(0), spur.at(1)});
        if (dc > SILENT) all.push_back({0, dc});
        return all;
    }

private:
    double response(double offset, const FrontEnd &front) const {
        double share = offset / front.rate;
        if (share >= (alias ? 0.9 : 0.5)) return 2 * SILENT;
        double db = alias ? skirt(share) : 0;
        // Flat, so that levels can be checked exactly, and then 60 dB an octave.
        if (front.filter && offset > front.filter / 2)
            db -= 60 * std::log2(2 * offset / front.filter);
        return db;
    }

    static double skirt(double share) {
        if (share < 0.45) return 0;
        if (share < 0.5) return -6 * (share - 0.45) / 0.05;
        if (share < 0.6) return -6 - 24 * (share - 0.5) / 0.1;
        return -30 - 30 * (share - 0.6) / 0.1;
    }

    const std::vector<std::vector<double>> tones = rows("TONES"), spurs = rows("SPUR");
    const double image = number("IMAGE", SILENT), dc = number("DC", SILENT);
    const bool needs_bias = flag("NEEDS_BIAS"), alias = flag("ALIAS");
};

// Gaussian noise by table lookup, several times cheaper than the standard library's.
class Noise {
public:
    explicit Noise(double power) {
        std::normal_distribution<float> normal;
        std::mt19937 seeded;
        double total = 0;
        for (size_t i = 0; i < table.size(); i += 2) {
            table[i] = normal(seeded);
            table[i + 1] = -table[i];
            total += 2 * table[i] * table[i];
        }
        float scale = std::sqrt(power / 2 * table.size() / total);
        for (float &value : table) value *= scale;
    }

    // Rounds the count up to a multiple of four.
    void fill(float *values, size_t count) {
        for (size_t i = 0; i < count; i += 4) {
            state = state * 6364136223846793005u + 1442695040888963407u;
            uint64_t bits = (state ^ state >> 32) * 0x9e3779b97f4a7c15u;
            bits ^= bits >> 32;
            for (int k = 0; k < 4; k++) values[i + k] = table[uint16_t(bits >> 16 * k)];
        }
    }

private:
    std::vector<float> table = std::vector<float>(1 << 16);
    uint64_t state = std::random_device()();
};

// Makes a converter's codes, I and Q in turn.
class Synthesizer {
public:
    // Carriers are keyed at this grain, in samples.
    static constexpr size_t CHUNK = 256;
    // A prime, or the loss of a whole buffer would not show.
    static constexpr int RAMP_PERIOD = 65521;

    explicit Synthesizer(Converter converter) : converter(converter), noise(noise_power()) {}

    void tune(const std::vector<Line> &lines, double rate) {
        oscillators.clear();
        for (const Line &line : lines) oscillators.emplace_back(line, rate);
    }

    // At most CHUNK samples.
    void make(int64_t first, size_t count, double unix_time, int16_t *codes) {
        if (ramp) return count_up(first, count, codes);
        float values[2 * CHUNK];
        noise.fill(values, 2 * count);
        for (const Oscillator &oscillator : oscillators)
            if (oscillator.line.is_on(unix_time)) oscillator.add(first, count, values);
        if (droop) sag(values, count);
        convert(values, 2 * count, codes);
    }

private:
    // One chunk's worth of a carrier, turned to the phase of each chunk: no sine for each sample.
    struct Oscillator {
        Oscillator(Line line, double rate) : line(line), cycles(line.offset / rate) {
            for (size_t k = 0; k < CHUNK; k++) {
                wave[2 * k] = quadrature[2 * k + 1] = std::cos(2 * M_PI * cycles * k);
                wave[2 * k + 1] = std::sin(2 * M_PI * cycles * k);
                quadrature[2 * k] = -wave[2 * k + 1];
            }
        }

        void add(int64_t first, size_t count, float *__restrict values) const {
            double turns = cycles * first;
            double phase = 2 * M_PI * (turns - std::floor(turns));
            float c = size * std::cos(phase), s = size * std::sin(phase);
            for (size_t i = 0; i < 2 * count; i++) values[i] += c * wave[i] + s * quadrature[i];
        }

        Line line;
        double cycles, size = amplitude(line.db);
        std::array<float, 2 * CHUNK> wave, quadrature;
    };

    // The converter's rounding is a part of the total.
    double noise_power() const {
        double total = std::pow(10, number("NOISE", -44) / 10);
        return std::max(total - 1 / (6 * converter.steps * converter.steps), total / 2);
    }

    static void count_up(int64_t first, size_t count, int16_t *codes) {
        for (size_t k = 0; k < count; k++) {
            int value = (first + k) % RAMP_PERIOD;
            codes[2 * k] = value % 256 - 128;
            codes[2 * k + 1] = value / 256 - 128;
        }
    }

    // Three taps that lose 1.3 dB at 0.4 of the rate, of noise and carriers alike.
    void sag(float *values, size_t count) {
        constexpr float SIDE = 0.0384f;
        float padded[2 * CHUNK + 4];
        std::copy_n(values, 2 * count, std::copy_n(history, 4, padded));
        std::copy_n(padded + 2 * count, 4, history);
        for (size_t i = 0; i < 2 * count; i++)
            values[i] = SIDE * (padded[i] + padded[i + 4]) + (1 - 2 * SIDE) * padded[i + 2];
    }

    void convert(const float *values, size_t count, int16_t *codes) const {
        const int half = 1 << (converter.bits - 1);
        const float steps = converter.steps, lift = converter.zero + half + 0.5f,
                    top = 2 * half - 1;
        for (size_t i = 0; i < count; i++)
            codes[i] = int(std::min(std::max(values[i] * steps + lift, 0.0f), top)) - half;
    }

    const Converter converter;
    const bool ramp = flag("RAMP"), droop = flag("DROOP");
    Noise noise;
    std::vector<Oscillator> oscillators;
    float history[4] = {};
};

}  // namespace standin
