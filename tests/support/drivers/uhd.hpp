// A USRP B200 under SoapyUHD. True gain: PGA.
#pragma once

#include "profile.hpp"

namespace {

class Uhd : public Profile {
public:
    explicit Uhd(const Kwargs &given) : Profile(given) { apply(); }

    std::string getDriverKey() const override { return "b200"; }
    std::string getHardwareKey() const override { return "B200"; }
    Kwargs getHardwareInfo() const override {
        return {{"mboard_id", "B200"}, {"mboard_serial", "0001"}, {"fw_version", "8.0"}, {"fpga_version", "16.0"}};
    }

    Names listAntennas(int, size_t) const override { return {"TX/RX", "RX2"}; }
    std::string getAntenna(int, size_t) const override { return antenna; }
    void setAntenna(int, size_t, const std::string &name) override {
        asked("antenna", name);
        antenna = valid(listAntennas(0, 0), name);
    }
    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    std::string getClockSource() const override { return clockSource; }
    void setClockSource(const std::string &source) override {
        asked("clock", source);
        clockSource = valid({"internal", "external"}, source);  // no GPSDO is fitted
        apply();
    }
    Names listSensors() const override { return {"ref_locked"}; }
    // The sensor watches the loop that follows an outside reference, so it is false on `internal`.
    std::string readSensor(const std::string &name) const override {
        valid(listSensors(), name);
        return clockSource == "external" && !adrift() ? "true" : "false";
    }
    Names listSensors(int, size_t) const override { return {"temp", "rssi", "lo_locked"}; }
    std::string readSensor(int, size_t, const std::string &name) const override {
        if (valid(listSensors(0, 0), name) == "lo_locked") return note("poll"), "true";
        return name == "temp" ? "40.000000" : "-50.000000";
    }
    bool hasHardwareTime(const std::string &what) const override { return what.empty() || what == "PPS"; }
    long long getHardwareTime(const std::string &) const override { return (now() - epoch) * 1e9; }
    void setHardwareTime(long long timeNs, const std::string &) override { epoch = now() - timeNs / 1e9; }

    double getMasterClockRate() const override { return clock; }
    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int divisor = 512; divisor; divisor -= divisor > 256 ? 4 : divisor > 128 ? 2 : 1)
            rates.push_back(clock / divisor);
        return rates;
    }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double value) override {
        asked("rate", value);
        if (!args.count("master_clock_rate")) chooseClock(std::round(value));
        const auto rates = listSampleRates(0, 0);
        rate = *std::min_element(rates.begin(), rates.end(), [value](double a, double b) {
            return std::abs(a - value) < std::abs(b - value);
        });
        if (backlog.running()) activate();
    }
    std::vector<double> listBandwidths(int, size_t) const override { return {200e3, 56e6}; }
    RangeList getBandwidthRange(int, size_t) const override { return {Range(200e3, 56e6)}; }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    void setBandwidth(int, size_t, double value) override {
        asked("bandwidth", value);
        bandwidth = std::clamp(value, 200e3, 56e6);
        apply();
    }

    // The centre is RF minus BB. Only the plain call uses BB to make up the synthesiser's error.
    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t) const override {
        const double reach = std::min(clock, bandwidth) / 2;
        return {Range(50e6 - reach, 6e9 + reach)};
    }
    RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return name == "RF" ? getFrequencyRange(0, 0) : RangeList{Range(-clock / 2, clock / 2)};
    }
    double getFrequency(int, size_t) const override { return rf - bb; }
    double getFrequency(int, size_t, const std::string &name) const override { return name == "RF" ? rf : bb; }
    void setFrequency(int, size_t, double value, const Kwargs &tuning) override {
        asked("frequency", value);
        const Range range = getFrequencyRange(0, 0)[0];
        value = std::clamp(value, range.minimum(), range.maximum());
        synthesise(value + number(tuning, "OFFSET"));
        shift(rf - value);
        apply();
    }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        asked("frequency " + name, value);
        if (name == "RF") synthesise(value);
        if (name == "BB") shift(value);
        apply();
    }

    // The module has no getGainMode, so it is always false.
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool on) override { asked("gain_mode", on), automatic = on, apply(); }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int, size_t) const override { return Range(0, 76, 1); }
    Range getGainRange(int, size_t, const std::string &) const override { return Range(0, 76, 1); }
    double getGain(int, size_t, const std::string &) const override { return gain; }
    void setGain(int, size_t, const std::string &name, double value) override {
        asked("gain " + name, value);
        valid({"PGA"}, name);
        gain = std::floor(std::clamp(value, 0.0, 76.0));
        apply();
    }

    // The two frame arguments are listed for every USRP, but a B2xx reads them only at opening.
    ArgInfoList getStreamArgsInfo(int, size_t) const override {
        return {option("spp", ArgInfo::INT, "0"),        option("WIRE", ArgInfo::STRING, "", {"sc8", "sc16"}),
                option("peak", ArgInfo::FLOAT, "1.0"),   option("recv_frame_size", ArgInfo::INT),
                option("num_recv_frames", ArgInfo::INT), option("fullscale", ArgInfo::FLOAT, "1.0")};
    }
    size_t getStreamMTU(Stream *) const override { return buffers.length; }

private:
    void setup(const Kwargs &streamArgs) override {
        const double frameBytes = std::clamp(number(args, "recv_frame_size", 8176), 40.0, 16360.0);
        buffers.length = std::clamp(number(streamArgs, "spp", (frameBytes - 16) / 4), 1.0, 4092.0);
        buffers.depth = number(args, "num_recv_frames", 16);
        buffers.forgivesOversleep = true;
        backlog.stop();
        backlog.clear();
    }
    int activate() override { return backlog.start(rate, buffers), 0; }
    void deactivate() override { backlog.stop(); }
    void close() override {}

    // A read spans packets but not gaps, and an overflow comes after the packets that were waiting.
    int read(const Request &request) override {
        size_t done = 0;
        while (done < request.count) {
            Packet *packet = backlog.await(request.timeout);
            if (!packet || (done && packet->afterGap)) break;
            if (std::exchange(packet->afterGap, false)) return overflow();
            if (done && packet->index == 0) break;
            if (!done) request.timeNs = std::llround((packet->time - epoch) * 1e9);
            done += deliver(*packet, request.out + done, request.count - done);
            request.flags = SOAPY_SDR_HAS_TIME | (packet->count ? SOAPY_SDR_MORE_FRAGMENTS : 0);
        }
        return done ? done : SOAPY_SDR_TIMEOUT;
    }
    // In some versions of UHD, handle_overflow does not start the stream again.
    int overflow() {
        if (number(args, "overflow_stops")) backlog.stop(), backlog.clear();
        return SOAPY_SDR_OVERFLOW;
    }

    static std::string valid(const Names &names, const std::string &name) {
        if (!among(names, name)) throw std::runtime_error("ValueError: no such option: " + name);
        return name;
    }
    bool adrift() const { return clockSource == "external" && text(args, "reference") == "absent"; }

    void chooseClock(double wanted) {
        if (wanted < 1 || wanted > 61.44e6) throw std::runtime_error("ValueError: no clock suits the rate");
        const double multiple = std::exp2(std::floor(std::log2(61.44e6 / wanted)));
        clock = wanted * (multiple == 2 ? 1 : multiple);
        noteChange("master_clock", clock);
    }
    // A fractional-N loop at 6 to 12 GHz, divided down. A long jump makes the chip calibrate.
    void synthesise(double wanted) {
        wanted = std::clamp(wanted, 50e6, 6e9);
        const double step = 80e6 / 8388593 / std::max(2.0, std::exp2(std::ceil(std::log2(6e9 / wanted))));
        rf = std::floor(wanted / step + 1e-6) * step;
        if (std::abs(rf - calibratedAt) <= 100e6) return;
        note("calibrate");
        calibratedAt = rf;
        sleepFor(0.1);
    }
    void shift(double wanted) {
        const double step = clock / std::exp2(32);
        bb = std::round(std::clamp(wanted, -clock / 2, clock / 2) / step) * step;
    }
    void apply() {
        const double levelled = std::clamp(-12 - air.strongestDb(rf, bandwidth), 0.0, 76.0);
        tune({rf * (adrift() ? 1 + 5e-6 : 1), automatic ? levelled : gain, bandwidth, -bb});
    }

    Buffers buffers;
    std::string antenna = "RX2", clockSource = "internal";
    double clock = number(args, "master_clock_rate", 16e6), rate = clock / 128, bandwidth = 56e6;
    double rf = 100e6, bb = 0, calibratedAt = rf, gain = 0, epoch = now();
    bool automatic = false;
};

}  // namespace
