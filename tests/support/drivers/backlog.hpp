// The sample clock, and the packets that wait for the reader.
// No thread runs: each call first works out what has arrived since the last one.
#pragma once

#include "air.hpp"

namespace {

struct Buffers {
    long long length = 1;  // samples in each
    size_t depth = 1;      // how many can wait, besides the one being read and the one being filled
    bool overwrites = false;
    // For buffers of a few milliseconds: the time that a busy machine takes to wake a waiting
    // reader is not held against it.
    bool forgivesOversleep = false;
};

class Backlog {
public:
    explicit Backlog(const Kwargs &args)
        : gapsLeft(number(args, "gaps")), gapOffset(number(args, "gap_at", 20000)),
          gapLength(number(args, "gap_length", 1000)) {}

    bool running() const { return isRunning; }

    // Whatever waits from an earlier run stays in front.
    void start(double sampleRate, const Buffers &layout) {
        catchUp();
        rate = sampleRate, buffers = layout;
        started = now(), next = 0, gapAt = -1, gapOwed = false, isRunning = true;
    }
    void stop() { catchUp(), isRunning = false; }
    void scheduleGap() { gapAt = gapsLeft-- > 0 ? next + gapOffset : -1; }

    void dropWaiting() { catchUp(), waiting.clear(), lost = false, grace = 0; }
    void dropPartlyRead() { reading = {}; }
    void dropPartlyFilled() {
        const long long present = std::max<long long>(next, std::ceil((now() - started) * rate));
        if (gapAt >= 0) gapAt += present - next;
        next = present;
    }
    void clear() { dropWaiting(), dropPartlyRead(); }

    bool partlyRead() const { return reading.count; }
    bool overran() { return catchUp(), lost; }
    double newestTime() { return catchUp(), std::max(0LL, next - buffers.length) / rate; }

    // The packet to read from, or null if none comes in time.
    Packet *await(double timeout) {
        const double deadline = now() + timeout;
        catchUp();
        if (reading.count) return &reading;
        while (waiting.empty()) {
            if (now() >= deadline) return nullptr;
            sleepFor(std::min(deadline, isRunning ? started + packetEnd() / rate : deadline) - now());
            if (buffers.forgivesOversleep) grace = SIZE_MAX / 2;
            catchUp();
            grace = std::min(grace, waiting.size());
        }
        reading = waiting.front();
        waiting.pop_front();
        grace = std::min(grace, waiting.size());
        return &reading;
    }

private:
    long long packetEnd() const {
        return gapAt > next ? std::min(gapAt, next + buffers.length) : next + buffers.length;
    }

    void catchUp() {
        const double taken = (now() - started) * rate;
        while (isRunning && packetEnd() <= taken) {
            if (next == gapAt) {
                next += gapLength, gapAt = -1, gapOwed = true;
                continue;
            }
            const long long end = packetEnd();
            arrive({next, end - next, started + next / rate, rate});
            next = end;
        }
    }

    void arrive(Packet packet) {
        if (waiting.size() >= buffers.depth + grace) {
            lost = true;
            if (!buffers.overwrites) return;
            waiting.pop_front();
            dropPartlyRead();
        }
        packet.afterGap = gapOwed || lost;
        gapOwed = lost = false;
        waiting.push_back(packet);
    }

    long long gapsLeft;
    const long long gapOffset, gapLength;
    Buffers buffers;
    std::deque<Packet> waiting;
    Packet reading;
    double rate = 1, started = 0;
    long long next = 0, gapAt = -1;
    size_t grace = 0;
    bool isRunning = false, lost = false, gapOwed = false;
};

}  // namespace
