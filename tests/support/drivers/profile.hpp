// What the profiles of real radios share: journalling, faults, and the way from air to reader.
#pragma once

#include <utility>

#include "backlog.hpp"

namespace {

class Profile : public Device {
public:
    explicit Profile(const Kwargs &given) : args(given), air(given), backlog(given) { control("open"); }
    ~Profile() override { note("close"); }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    Names getStreamFormats(int, size_t) const override { return {"CF32"}; }

    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &,
                        const Kwargs &streamArgs) final {
        control("setup");
        journalStreamArguments(args, streamArgs);
        if (format != "CF32") throw std::runtime_error("only CF32 is modelled");
        setup(streamArgs);
        return reinterpret_cast<Stream *>(this);
    }
    void closeStream(Stream *) final { note("close_stream"), fault(args), close(); }
    // Bursts, which UHD and Lime have, are not modelled.
    int activateStream(Stream *, int flags, long long, size_t) final {
        control("activate");
        if (flags) return SOAPY_SDR_NOT_SUPPORTED;
        const int status = activate();
        if (!status) backlog.scheduleGap();
        return status;
    }
    int deactivateStream(Stream *, int, long long) final { return note("deactivate"), deactivate(), 0; }
    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs,
                   long timeoutUs) final {
        flags = 0;
        if (const auto code = readFault(args, timeoutUs)) return *code;
        return read({static_cast<Sample *>(buffers[0]), count, timeoutUs / 1e6, flags, timeNs});
    }

protected:
    struct Request { Sample *out; size_t count; double timeout; int &flags; long long &timeNs; };

    virtual void setup(const Kwargs &streamArgs) = 0;
    virtual int activate() = 0;
    virtual int read(const Request &request) = 0;
    virtual void deactivate() = 0;
    virtual void close() = 0;

    static std::string figure(double value) {
        std::ostringstream out;
        out.precision(12);
        out << value + 0.0;
        return out.str();
    }
    static void warn(const std::string &message) { SoapySDR::log(SOAPY_SDR_WARNING, message); }
    static bool among(const Names &names, const std::string &name) {
        return std::count(names.begin(), names.end(), name);
    }

    void note(const std::string &line) const { journal(args, line); }
    void control(const std::string &call) const {
        note(call);
        if (fault(args) == "gone") throw std::runtime_error("the device is gone");
    }
    void asked(const std::string &setting, const std::string &value) const {
        control(setting + " " + value);
        if (fault(args) == "raise") throw std::runtime_error(setting + " refused");
    }
    void asked(const std::string &setting, double value) const { asked(setting, figure(value)); }

    // Samples taken from now on are of this front end.
    void tune(const FrontEnd &frontEnd) {
        air.change(frontEnd);
        noteChange("true_frequency", frontEnd.oscillator + frontEnd.shift);
        noteChange("true_gain", frontEnd.gainDb);
    }
    void noteChange(const std::string &name, double value) {
        if (noted.count(name) && noted[name] == value) return;
        noted[name] = value;
        note(name + " " + figure(value));
    }

    size_t deliver(Packet &packet, Sample *out, size_t room) {
        Packet part = packet;
        part.count = std::min<long long>(packet.count, room);
        air.render(part, out);
        packet.skip(part.count);
        return part.count;
    }

    // The ring of the SDRplay and Airspy modules. A read stays within one buffer, and a reset or an
    // overflow is acted on only when the next buffer is fetched.
    int readRing(const Request &request) {
        if (!backlog.partlyRead()) {
            if (std::exchange(resetOwed, false)) emptyRing();
            if (backlog.overran()) return overflowRing();
        }
        Packet *packet = backlog.await(request.timeout);
        if (!packet) return SOAPY_SDR_TIMEOUT;
        if (packet->afterGap) return overflowRing();
        const size_t count = deliver(*packet, request.out, request.count);
        if (packet->count) request.flags |= SOAPY_SDR_MORE_FRAGMENTS;
        return count;
    }
    virtual void emptyRing() { backlog.clear(); }

    const Kwargs args;
    Air air;
    Backlog backlog;
    bool resetOwed = false;

private:
    int overflowRing() {
        emptyRing();
        SoapySDR::log(SOAPY_SDR_SSI, "O");
        return SOAPY_SDR_OVERFLOW;
    }

    std::map<std::string, double> noted;
};

}  // namespace
