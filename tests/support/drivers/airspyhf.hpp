// An Airspy HF+ under SoapyAirspyHF. The getters only echo.
// True gain: RF, so 0 dB at most. The LNA's 6 dB are "compensated in digital", says airspyhf.h.
#pragma once

#include "profile.hpp"

namespace {

class AirspyHf : public Profile {
public:
    explicit AirspyHf(const Kwargs &given) : Profile(given) { apply(); }

    std::string getDriverKey() const override { return "AirspyHF"; }
    std::string getHardwareKey() const override { return "AirspyHF"; }
    Kwargs getHardwareInfo() const override { return {{"serial", "1"}}; }
    Names listAntennas(int, size_t) const override { return {"RX"}; }
    std::string getAntenna(int, size_t) const override { return "RX"; }
    std::string readSetting(const std::string &key) const override {
        return warn("Unknown setting '" + key + "'"), "";
    }

    // Those of firmware R3.0.7.
    std::vector<double> listSampleRates(int, size_t) const override {
        return {912e3, 768e3, 456e3, 384e3, 256e3, 192e3};
    }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double value) override {
        asked("rate", value);
        if (value != rate) rate = std::floor(value), resetOwed = restartOwed = true;
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &) const override {
        return {Range(9e3, 31e6), Range(60e6, 260e6)};
    }
    double getFrequency(int, size_t, const std::string &) const override { return frequency; }
    // The ring is flushed, but not a partly read buffer nor the transfer under way.
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        asked("frequency " + name, value);
        if (name == "RF") frequency = std::floor(value), resetOwed = true, apply();
    }

    // The overall range and its sharing out are the library's own, which know nothing of steps.
    bool hasGainMode(int, size_t) const override { return true; }
    bool getGainMode(int, size_t) const override { return automatic; }
    void setGainMode(int, size_t, bool on) override { asked("gain_mode", on), automatic = on, apply(); }
    Names listGains(int, size_t) const override { return {"LNA", "RF"}; }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return name == "LNA" ? Range(0, 6, 6) : Range(-48, 0, 6);
    }
    double getGain(int, size_t, const std::string &name) const override { return name == "LNA" ? lna : rf; }
    void setGain(int, size_t, const std::string &name, double value) override {
        asked("gain " + name, value);
        if (name == "LNA") lna = value >= 3 ? 6 : 0;
        else rf = attenuatorStep(value);
        apply();
    }

    size_t getStreamMTU(Stream *) const override { return 65536; }

private:
    // Each buffer of the ring holds one of the library's transfers, far less than the MTU.
    static constexpr Buffers RING{2048, 8, false, true};

    void setup(const Kwargs &) override { backlog.clear(), restartOwed = true; }
    int activate() override {
        resetOwed = true;
        backlog.dropPartlyRead();
        restart();
        return 0;
    }
    void deactivate() override { backlog.stop(); }
    void close() override {}
    int read(const Request &request) override {
        if (restartOwed) restart();
        return readRing(request);
    }

    // The library refuses an unlisted rate, and the module does not look.
    void restart() {
        for (const double listed : listSampleRates(0, 0))
            if (listed == rate) trueRate = rate;
        noteChange("true_rate", trueRate);
        restartOwed = false;
        backlog.start(trueRate, RING);
    }
    static double attenuatorStep(double db) { return -6 * std::floor(std::clamp(-db, 0.0, 48.0) / 6 + 0.499); }
    void apply() {
        const bool inRange = frequency <= 31e6 || (frequency >= 60e6 && frequency <= 260e6);
        const double levelled = attenuatorStep(-12 - air.strongestDb(frequency, trueRate));
        tune({frequency, automatic ? levelled : rf, INFINITY, 0, inRange});
    }

    double frequency = 0, rate = 768e3, trueRate = 768e3, lna = 0, rf = -24;
    bool automatic = true, restartOwed = false;
};

}  // namespace
