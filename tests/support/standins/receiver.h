// An open radio: its sample clock, the history of its settings, and its USB transfers.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>

#include "air.h"

namespace standin {

template <class Clock>
double seconds() {
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

inline double monotonic() { return seconds<std::chrono::steady_clock>(); }

class Receiver {
public:
    // There is one radio of each kind, and USB gives it to one user at a time.
    static inline std::atomic<bool> claimed;

    explicit Receiver(Converter converter) : synthesizer(converter) { log.state("open", 1); }

    ~Receiver() {
        log.state("open", 0);
        claimed = false;
    }

    Log log;

    // A radio that has left the bus does not come back to the same handle.
    Fault fault() {
        Fault found = fault_file.check();
        if (found == Fault::gone) unplugged = true;
        return unplugged ? Fault::gone : found;
    }

    bool gone() { return fault() == Fault::gone; }

    // In force from the present sample.
    void apply(const FrontEnd &front) {
        {
            std::lock_guard lock(mutex);
            double time = monotonic();
            history.push_back({history.empty() ? 0 : history.back().sample_at(time), time, front});
        }
        log.state("frequency", front.frequency);
        log.state("rate", front.rate);
        log.state("filter", front.filter);
        log.state("gain", front.gain);
        log.state("bias_tee", front.bias_tee);
    }

    // Where an AGC settles: with the strongest carrier at -15 dBFS.
    double automatic_gain(const FrontEnd &front, double lowest, double highest) const {
        double strongest = SILENT;
        for (const Line &line : air.heard(front)) strongest = std::max(strongest, line.db);
        return std::clamp(std::round(-15 - strongest), lowest, highest);
    }

    // The sample that the converter is taking, counted from the opening.
    int64_t now() {
        std::lock_guard lock(mutex);
        return history.back().sample_at(monotonic());
    }

    double seconds_until(int64_t sample) {
        std::lock_guard lock(mutex);
        return history.back().time_of(sample) - monotonic();
    }

    // Samples are made late, but with the settings of their own time. One thread, in order.
    void render(int64_t first, size_t count, int16_t *codes) {
        for (int64_t end = first + count; first < end;) {
            int64_t stop = std::min<int64_t>(end, first + Synthesizer::CHUNK);
            double time;
            {
                std::lock_guard lock(mutex);
                while (history.size() > 1 && history[1].first <= first) history.pop_front();
                if (history.size() > 1) stop = std::min<int64_t>(stop, std::ceil(history[1].first));
                Period &period = history.front();
                if (!period.tuned) synthesizer.tune(air.lines(period.front), period.front.rate);
                period.tuned = true;
                time = period.time_of(first);
            }
            synthesizer.make(first, stop - first, time + unix_offset, codes);
            codes += 2 * (stop - first);
            first = stop;
        }
    }

private:
    struct Period {
        double first, time;
        FrontEnd front;
        bool tuned = false;

        double sample_at(double when) const { return first + (when - time) * front.rate; }
        double time_of(int64_t sample) const { return time + (sample - first) / front.rate; }
    };

    const Air air;
    const FaultFile fault_file;
    const double unix_offset = seconds<std::chrono::system_clock>() - monotonic();
    Synthesizer synthesizer;
    std::atomic<bool> unplugged = false;
    std::mutex mutex;
    std::deque<Period> history;
};

// Bulk transfers queued in the kernel. They fill while their thread is not running, and samples
// are lost, without a word, only while none is queued.
class Transfers {
public:
    // Takes the codes and the number of samples lost before them. False ends the stream.
    using Deliver = std::function<bool(const std::vector<int16_t> &, int64_t)>;

    explicit Transfers(Receiver &receiver) : receiver(receiver) {}

    void submit(size_t count, size_t samples_each) {
        std::lock_guard lock(mutex);
        cancelled = false;
        length = samples_each;
        filled = delivered = receiver.now();
        submitted.assign(count, filled);
    }

    // Returns when cancelled, refused or unplugged.
    void run(const Deliver &deliver) {
        receiver.log.state("stream", 1);
        std::vector<int16_t> codes(2 * length);
        for (size_t number = 1; wait_until_full(); number++) {
            int64_t first = start();
            filled = first + length;
            if (number % 4 || receiver.fault() != Fault::drop) {
                receiver.render(first, length, codes.data());
                if (first > delivered) receiver.log.event("lost", first - delivered);
                if (!deliver(codes, first - delivered)) break;
                delivered = filled;
            }
            submitted.pop_front();
            submitted.push_back(receiver.now());
        }
        receiver.log.state("stream", 0);
    }

    void cancel() {
        std::lock_guard lock(mutex);
        cancelled = true;
        woken.notify_all();
    }

private:
    int64_t start() const { return std::max(filled, submitted.front()); }

    bool wait_until_full() {
        for (;;) {
            Fault fault = receiver.fault();
            if (fault == Fault::stall) filled = receiver.now();
            double left = receiver.seconds_until(start() + length);
            std::unique_lock lock(mutex);
            if (cancelled || fault == Fault::gone) return false;
            if (left <= 0 && fault != Fault::stall) return true;
            woken.wait_for(lock, std::chrono::duration<double>(std::min(left, POLL)));
        }
    }

    Receiver &receiver;
    size_t length = 0;
    int64_t filled = 0, delivered = 0;
    std::deque<int64_t> submitted;
    std::mutex mutex;
    std::condition_variable woken;
    bool cancelled = false;
};

}  // namespace standin
