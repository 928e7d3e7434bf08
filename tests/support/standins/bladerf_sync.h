// libbladeRF's synchronous receive interface, for one channel with metadata.
#pragma once

#include <libbladeRF.h>

#include "receiver.h"

namespace standin {

// The ring fills whether or not anyone reads. That needs no thread here: what the library's
// worker would have kept and dropped is worked out at the next call.
class SyncRing {
public:
    SyncRing(Receiver &receiver, unsigned buffers, unsigned buffer_size, unsigned transfers)
        : receiver(receiver),
          // Each message of 512 samples gives four to its header.
          length(buffer_size / 512 * 508),
          // Buffers in flight hold nothing for the reader.
          room(buffers - transfers),
          transfers(transfers) {}

    // `epoch` is the sample at which the timestamp counter was last reset.
    void catch_up(int64_t epoch, Fault fault) {
        if (filled < 0) return;
        int64_t now = receiver.now();
        if (fault == Fault::stall) filled = now;
        for (; filled + length <= now; filled += length) {
            // An overrun costs every transfer in flight.
            if (to_drop == 0 && full.size() == room) to_drop = transfers;
            if (to_drop)
                to_drop--;
            else if (++count % 4 || fault != Fault::drop)
                full.push_back({filled, length, filled - epoch});
        }
    }

    // RX_NOW means the oldest samples in the ring, not the present ones.
    int read(int16_t *codes, unsigned wanted, bladerf_metadata &meta, unsigned timeout_ms,
             int64_t epoch) {
        // The worker starts with the first read.
        if (filled < 0) next = filled = receiver.now();
        receiver.log.state("stream", 1);
        const bool timed = !(meta.flags & BLADERF_META_FLAG_RX_NOW);
        meta.status = meta.actual_count = 0;
        while (meta.actual_count < wanted) {
            if (int error = wait_for_buffer(timeout_ms, epoch)) return error;
            Buffer &buffer = full.front();
            int64_t ahead = int64_t(meta.timestamp + meta.actual_count) - buffer.timestamp;
            if (meta.actual_count && ahead) {
                // A gap is reported only when it falls inside a read.
                meta.status = BLADERF_META_STATUS_OVERRUN;
                break;
            }
            if (timed && ahead < 0) return BLADERF_ERR_TIME_PAST;
            if (timed && ahead > 0) {
                consume(std::min(ahead, buffer.left));
                continue;
            }
            if (meta.actual_count == 0) meta.timestamp = buffer.timestamp;
            int64_t taken = std::min<int64_t>(wanted - meta.actual_count, buffer.left);
            receiver.render(buffer.first, taken, codes + 2 * meta.actual_count);
            meta.actual_count += taken;
            consume(taken);
        }
        return 0;
    }

private:
    struct Buffer {
        int64_t first, left, timestamp;
    };

    int wait_for_buffer(unsigned timeout_ms, int64_t epoch) {
        double deadline = timeout_ms ? monotonic() + timeout_ms / 1e3 : INFINITY;
        for (;;) {
            Fault fault = receiver.fault();
            if (fault == Fault::gone) return BLADERF_ERR_NODEV;
            bool late = monotonic() >= deadline;
            catch_up(epoch, fault);
            if (!full.empty()) return 0;
            if (late) return BLADERF_ERR_TIMEOUT;
            sleep_for(
                std::min({receiver.seconds_until(filled + length), deadline - monotonic(), POLL}));
        }
    }

    void consume(int64_t samples) {
        Buffer &buffer = full.front();
        if (buffer.first > next) receiver.log.event("lost", buffer.first - next);
        next = buffer.first += samples;
        buffer.timestamp += samples;
        buffer.left -= samples;
        if (buffer.left == 0) full.pop_front();
    }

    Receiver &receiver;
    const int64_t length;
    const size_t room, transfers;
    std::deque<Buffer> full;
    int64_t filled = -1, next = 0;
    size_t to_drop = 0, count = 0;
};

}  // namespace standin
