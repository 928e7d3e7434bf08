// A LimeSDR-USB under SoapyLMS7. True gain: TIA + LNA + PGA, which is also the overall gain.
#pragma once

#include "profile.hpp"

namespace {

class Lime : public Profile {
public:
    explicit Lime(const Kwargs &given) : Profile(given) { shareGain(32); }

    std::string getDriverKey() const override { return "FX3"; }
    std::string getHardwareKey() const override { return "LimeSDR-USB"; }
    Kwargs getHardwareInfo() const override {
        return {{"boardSerialNumber", "0x1"}, {"firmwareVersion", "4"}, {"gatewareVersion", "2.23"},
                {"hardwareVersion", "4"}, {"protocolVersion", "1"}};
    }
    size_t getNumChannels(int) const override { return 2; }
    Names listAntennas(int, size_t) const override { return {"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"}; }
    std::string getAntenna(int, size_t) const override { return antenna; }
    void setAntenna(int, size_t, const std::string &name) override {
        asked("antenna", name);
        if (!among(listAntennas(0, 0), name)) throw std::runtime_error("unknown antenna name");
        antenna = name, calibrationOwed = true;
        apply();
    }
    Names listClockSources() const override { return {"internal", "external"}; }
    std::string getClockSource() const override { return external ? "external" : "internal"; }
    void setClockSource(const std::string &source) override {
        asked("clock", source);
        external = source == "external";
    }
    void setReferenceClockRate(double value) override { asked("reference_rate", value); }
    Names listSensors() const override { return {"clock_locked", "lms7_temp"}; }
    std::string readSensor(const std::string &name) const override {
        if (!among(listSensors(), name)) throw std::runtime_error("unknown sensor name");
        return name == "lms7_temp" ? "40.000000" : "true";
    }
    Names listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int, size_t, const std::string &name) const override {
        if (name != "lo_locked") throw std::runtime_error("unknown sensor name");
        return note("poll"), "true";
    }
    // Not a clock: the stamp of the last packet to reach the host, counted from activation.
    bool hasHardwareTime(const std::string &what) const override { return what.empty(); }
    long long getHardwareTime(const std::string &) const override {
        needRate();
        return backlog.running() ? std::llround(const_cast<Backlog &>(backlog).newestTime() * 1e9) : 0;
    }

    ArgInfoList getSettingInfo() const override {
        return {option("SAVE_CONFIG", ArgInfo::STRING), option("LOAD_CONFIG", ArgInfo::STRING),
                option("OVERSAMPLING", ArgInfo::INT, "", {"0", "1", "2", "4", "8", "16", "32"})};
    }
    std::string readSetting(const std::string &key) const override {
        return key == "OVERSAMPLING" ? std::to_string(oversampling) : "";
    }
    void writeSetting(const std::string &key, const std::string &value) override {
        asked(key, value);
        if (key == "OVERSAMPLING") oversampling = std::stoi(value);
        else if (key == "CALIBRATE" || key == "CALIBRATE_RX") calibrate();
        else if (key != "SAVE_CONFIG" && key != "LOAD_CONFIG") throw std::runtime_error("unknown setting key: " + key);
    }
    ArgInfoList getSettingInfo(int, size_t) const override {
        return {option("TSP_CONST", ArgInfo::INT, "16383"), option("CALIBRATE", ArgInfo::FLOAT),
                option("ENABLE_GFIR_LPF", ArgInfo::FLOAT), option("TSG_NCO", ArgInfo::INT, "4", {"-1", "4", "8"})};
    }
    void writeSetting(int, size_t, const std::string &key, const std::string &value) override {
        if (among({"TSP_CONST", "ENABLE_GFIR_LPF", "TSG_NCO"}, key)) asked(key, value);
        else writeSetting(key, value);
    }

    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates{100e3};
        for (double value = 500e3; value < 61.44e6; value += 500e3) rates.push_back(value);
        rates.push_back(61.44e6);
        return rates;
    }
    RangeList getSampleRateRange(int, size_t) const override { return {Range(100e3, 61.44e6)}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double value) override {
        asked("rate", value);
        if (value < 100e3 || value > 61.44e6) throw std::runtime_error("SoapyLMS7::setSampleRate() failed");
        rate = value, rateSet = true;
        if (bandwidth < 0) setFilter(rate);
        if (backlog.running()) activate();
    }
    RangeList getBandwidthRange(int, size_t) const override { return {Range(1.4001e6, 130e6)}; }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    void setBandwidth(int, size_t, double value) override {
        asked("bandwidth", value);
        if (value) bandwidth = value, calibrationOwed = true, setFilter(value);
    }

    // The plain call reaches below 30 MHz with BB. Only the named one asks for a new calibration.
    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t) const override { return {Range(0, 3.8e9)}; }
    RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return {name == "RF" ? Range(30e6, 3.8e9) : Range(-40e6, 40e6)};
    }
    double getFrequency(int, size_t) const override { return rf + bb; }
    double getFrequency(int, size_t, const std::string &name) const override { return name == "RF" ? rf : bb; }
    void setFrequency(int, size_t, double value, const Kwargs &) override {
        asked("frequency", value);
        synthesise(std::max(value, 30e6));
        bb = value - rf;
        setFilter(bandwidth);
    }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        asked("frequency " + name, value);
        if (name == "RF") synthesise(value), calibrationOwed = true;
        else if (name == "BB") bb = value;
        else throw std::runtime_error("unknown name");
        setFilter(bandwidth);
    }

    // No range reports its steps.
    Names listGains(int, size_t) const override { return {"TIA", "LNA", "PGA"}; }
    Range getGainRange(int, size_t) const override { return Range(-12, 61); }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return name == "TIA" ? Range(0, 12) : name == "LNA" ? Range(0, 30) : Range(-12, 19);
    }
    double getGain(int, size_t) const override { return tia + lna + pga; }
    double getGain(int, size_t, const std::string &name) const override {
        return name == "TIA" ? tia : name == "LNA" ? lna : name == "PGA" ? pga : tia + lna + pga;
    }
    void setGain(int, size_t, double value) override { asked("gain", value), shareGain(value); }
    void setGain(int, size_t, const std::string &name, double value) override {
        asked("gain " + name, value);
        if (name == "TIA") tia = value >= 12 ? 12 : value >= 9 ? 9 : 0;
        else if (name == "LNA") lna = lnaStep(value);
        else if (name == "PGA") pga = std::clamp(std::floor(value + 0.5), -12.0, 19.0);
        else shareGain(value);
        apply();
    }

    ArgInfoList getStreamArgsInfo(int, size_t) const override {
        return {option("bufferLength", ArgInfo::INT, "0"), option("latency", ArgInfo::FLOAT, "0.5"),
                option("linkFormat", ArgInfo::STRING, "CS16", {"CS16", "CS12"}),
                option("skipCal", ArgInfo::BOOL, "false"), option("alignPhase", ArgInfo::BOOL, "false")};
    }
    size_t getStreamMTU(Stream *) const override { return buffers.length; }

private:
    void setup(const Kwargs &streamArgs) override {
        if (std::exchange(streamOpen, true)) throw std::runtime_error("Channel already in use");
        const double packets = (rate / 1e6 + 5) * std::clamp(number(streamArgs, "latency", 0.5), 0.0, 1.0);
        int batch = 1;
        while (2 * batch < packets) batch *= 2;
        const double fifo = number(streamArgs, "bufferLength", number(args, "rxBufferLength"));
        buffers.length = 1020 * batch;
        buffers.depth = std::max(1.0, (fifo ? std::max(fifo, 4080.0) : 4 << 20) / buffers.length);
        buffers.overwrites = true;
        skipsCalibration = text(streamArgs, "skipCal") == "true";
        calibrationOwed = true;
    }
    // Only a stream that was stopped has its transfers and its timestamps reset.
    int activate() override {
        needRate();
        if (calibrationOwed && !skipsCalibration) calibrate();
        backlog.clear();
        if (!backlog.running() || rate != streamRate) backlog.start(streamRate = rate, buffers);
        return 0;
    }
    void deactivate() override { backlog.stop(); }
    void close() override { backlog.stop(), streamOpen = false; }

    // A read joins across a gap, which shows only in the stamp of the next one.
    int read(const Request &request) override {
        if (!backlog.running()) return sleepFor(request.timeout), SOAPY_SDR_TIMEOUT;
        size_t done = 0;
        while (done < request.count) {
            Packet *packet = backlog.await(request.timeout);
            if (!packet) break;
            if (!done) request.timeNs = std::llround(packet->index * 1e9 / rate);
            done += deliver(*packet, request.out + done, request.count - done);
            request.flags = SOAPY_SDR_HAS_TIME;
        }
        return done ? done : SOAPY_SDR_TIMEOUT;
    }

    void needRate() const {
        if (!rateSet) throw std::runtime_error("the sample rate has not been configured");
    }
    void calibrate() { note("calibrate"), sleepFor(0.3), calibrationOwed = false; }
    void synthesise(double value) {
        if (value < 30e6 || value > 3.8e9) throw std::runtime_error("SoapyLMS7::setFrequency() failed");
        rf = value;
    }
    // Below 30 MHz the filter must reach down from the oscillator. A retune widens it to do so only
    // if a bandwidth has been set.
    void setFilter(double width) {
        if (width > 0 && rf + bb < 30e6) width = std::min(60e6, width + 2 * (30e6 - rf - bb));
        if (width > 0) filter = std::clamp(width, 1.4001e6, 130e6);
        apply();
    }
    static double lnaStep(double db) {
        db = std::clamp(db, 0.0, 30.0);
        return db < 24 ? 3 * std::floor(db / 3) : std::floor(db);
    }
    void shareGain(double db) {
        const double above = std::round(std::clamp(db + 12, 0.0, 73.0));
        lna = lnaStep(above < 40 ? std::min(above, 27.0) : above - 12);
        tia = above > 51 ? 12 : above > 42 ? 9 : 0;
        pga = above - 12 - lna - tia;
        apply();
    }
    void apply() { tune({rf, tia + lna + pga, filter, bb, antenna.rfind("LNA", 0) == 0}); }

    Buffers buffers;
    std::string antenna = "LNAL";
    double rf = 1.2e9, bb = 0, rate = 10e6, streamRate = 0, bandwidth = -1, filter = 130e6;
    double tia = 0, lna = 0, pga = 0;
    int oversampling = 0;
    bool rateSet = false, external = false, streamOpen = false;
    bool calibrationOwed = false, skipsCalibration = false;
};

}  // namespace
