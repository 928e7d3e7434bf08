// The carriers on the air, and the samples that a receiver makes of them as it was set at the time.
#pragma once

#include <cstdint>
#include <deque>

#include "bench.hpp"

namespace {

struct FrontEnd {
    double oscillator = 0;
    double gainDb = 0;
    double filterWidth = INFINITY;  // analogue, so centred on the oscillator
    double shift = 0;               // digital: the samples are centred on oscillator + shift
    bool hears = true;
};

// Consecutive samples: the first one's number in its stream, and when it was taken.
struct Packet {
    long long index = 0, count = 0;
    double time = 0, rate = 1;
    bool afterGap = false;

    void skip(long long samples) { index += samples, count -= samples, time += samples / rate; }
};

class Air {
public:
    explicit Air(const Kwargs &args) : ramp(number(args, "ramp")) {
        std::istringstream list(text(args, "tones"));
        double hertz, db;
        for (char mark; list >> hertz >> mark >> db; list >> mark) tones.push_back({hertz, db});
    }

    void change(const FrontEnd &frontEnd) { history.push_back({now(), frontEnd}); }

    // The level that an automatic gain control sees, at a gain of 0 dB.
    double strongestDb(double centre, double width) const {
        double db = -200;
        for (const Tone &tone : tones)
            if (std::abs(tone.hertz - centre) < width / 2) db = std::max(db, tone.db);
        return db;
    }

    // Packets must come in order of time, because settings are forgotten once they are passed.
    void render(Packet packet, Sample *out) {
        if (ramp) {
            for (long long i = 0; i < packet.count; i++) out[i] = rampAt(packet.index + i);
            return;
        }
        while (packet.count) {
            while (history.size() > 1 && history[1].since <= packet.time) history.pop_front();
            Packet part = packet;
            if (history.size() > 1)
                part.count = std::clamp<double>(
                    std::ceil((history[1].since - packet.time) * packet.rate), 1, packet.count);
            receive(history[0].frontEnd, part, out);
            out += part.count;
            packet.skip(part.count);
        }
    }

private:
    struct Tone { double hertz, db; };
    struct Change { double since; FrontEnd frontEnd; };

    static constexpr float NOISE_STEP = 5.48e-4f / 65536;  // -70 dBFS in all
    static constexpr float RAIL = 2047.f / 2048;
    static constexpr double SKIRT_DB_PER_OCTAVE = 60;

    void receive(const FrontEnd &frontEnd, const Packet &packet, Sample *out) {
        for (long long i = 0; i < packet.count; i++) out[i] = noise();
        if (frontEnd.hears)
            for (const Tone &tone : tones) add(tone, frontEnd, packet, out);
        auto *parts = reinterpret_cast<float *>(out);
        for (long long i = 0; i < 2 * packet.count; i++) parts[i] = std::clamp(parts[i], -1.f, RAIL);
    }

    static void add(const Tone &tone, const FrontEnd &frontEnd, const Packet &packet, Sample *out) {
        const double offset = tone.hertz - frontEnd.oscillator;
        const double cycles = (offset - frontEnd.shift) / packet.rate;
        if (std::abs(cycles) >= 0.5) return;
        const double octavesOutside = std::log2(std::max(1.0, 2 * std::abs(offset) / frontEnd.filterWidth));
        const double db = tone.db + frontEnd.gainDb - SKIRT_DB_PER_OCTAVE * octavesOutside;
        const auto turn = std::polar(1.0, 2 * M_PI * cycles);
        auto phasor = std::polar(std::pow(10, db / 20), 2 * M_PI * std::fmod(cycles * packet.index, 1.0));
        for (long long i = 0; i < packet.count; i++, phasor *= turn) out[i] += Sample(phasor);
    }

    Sample noise() {
        seed ^= seed << 13, seed ^= seed >> 7, seed ^= seed << 17;
        const auto part = [this](int bit) { return static_cast<int>(seed >> bit & 0xffff); };
        return Sample(part(0) - part(16), part(32) - part(48)) * NOISE_STEP;
    }

    const bool ramp;
    std::vector<Tone> tones;
    std::deque<Change> history{Change{}};
    std::uint64_t seed = 0x9e3779b97f4a7c15;
};

}  // namespace
