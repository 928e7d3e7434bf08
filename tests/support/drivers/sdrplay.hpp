// An SDRplay RSP1A under SoapySDRPlay3.
// True gain: 20 - IFGR - the reduction of LNA state RFGR in the present band, so 0 dB at most.
// The getters show what was asked of the API, which sees none of it until a stream is activated.
#pragma once

#include "profile.hpp"

namespace {

class SdrPlay : public Profile {
public:
    explicit SdrPlay(const Kwargs &given) : Profile(given) {
        for (const ArgInfo &info : getSettingInfo())
            if (args.count(info.key)) writeSetting(info.key, args.at(info.key));
    }

    std::string getDriverKey() const override { return "SDRplay"; }
    std::string getHardwareKey() const override { return "RSP1A"; }
    Kwargs getHardwareInfo() const override {
        return {{"sdrplay_api_api_version", "3.150000"}, {"sdrplay_api_hw_version", "255"}};
    }
    Names listAntennas(int, size_t) const override { return {"RX"}; }
    std::string getAntenna(int, size_t) const override { return "RX"; }

    // The switches are listed as true by default, though only IQ correction starts so.
    ArgInfoList getSettingInfo() const override {
        ArgInfo setpoint = option("agc_setpoint", ArgInfo::INT, "-30");
        setpoint.range = Range(-60, 0);
        return {option("rfgain_sel", ArgInfo::STRING, "4", {"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}),
                option("iqcorr_ctrl", ArgInfo::BOOL, "true"), setpoint,
                option("biasT_ctrl", ArgInfo::BOOL, "true"), option("rfnotch_ctrl", ArgInfo::BOOL, "true"),
                option("dabnotch_ctrl", ArgInfo::BOOL, "true")};
    }
    std::string readSetting(const std::string &key) const override {
        if (key == "rfgain_sel") return std::to_string(lnaState);
        if (key == "agc_setpoint") return std::to_string(setpointDb);
        return !switches.count(key) ? "" : switches.at(key) ? "true" : "false";
    }
    // Anything but "false" switches on, even "0" and "False".
    void writeSetting(const std::string &key, const std::string &value) override {
        asked(key, value);
        if (key == "rfgain_sel") return setGain(0, 0, "RFGR", std::stoi(value));
        if (key == "agc_setpoint") setpointDb = std::stoi(value);
        if (switches.count(key)) switches[key] = value != "false";
        apply();
    }

    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (const auto &[low, decimation] : LOW_RATES) rates.push_back(low);
        rates.insert(rates.end(), {2e6, 2.048e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6});
        return rates;
    }
    RangeList getSampleRateRange(int, size_t) const override {
        RangeList ranges;
        for (const auto &[low, decimation] : LOW_RATES) ranges.emplace_back(low, low);
        ranges.emplace_back(2e6, MAX_RATE);
        return ranges;
    }
    double getSampleRate(int, size_t) const override { return rate; }
    // A rate that is too high is echoed, and fails only in the API.
    void setSampleRate(int, size_t, double value) override {
        asked("rate", value);
        value = std::floor(value);
        if (value < 2e6 && !LOW_RATES.count(value)) return warn("invalid sample rate. Sample rate unchanged.");
        if (value == rate && bandwidth == filterFor(value)) return;
        rate = value, bandwidth = filterFor(value), resetOwed = true;
        if (!backlog.running()) return;
        if (rate > MAX_RATE) return warn("sdrplay_api_Update Error: sdrplay_api_OutOfRange");
        startClock();
        apply();
    }
    std::vector<double> listBandwidths(int, size_t) const override {
        return {200e3, 300e3, 600e3, 1.536e6, 5e6, 6e6, 7e6, 8e6};
    }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    void setBandwidth(int, size_t, double value) override {
        asked("bandwidth", value);
        bandwidth = filterFor(value > 0 ? value : rate);
        apply();
    }

    Names listFrequencies(int, size_t) const override { return {"RF", "CORR"}; }
    RangeList getFrequencyRange(int, size_t) const override { return {Range(1e3, 2e9)}; }
    RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return name == "RF" ? getFrequencyRange(0, 0) : RangeList{};
    }
    double getFrequency(int, size_t) const override { return frequency; }
    double getFrequency(int, size_t, const std::string &name) const override {
        return name == "RF" ? frequency : ppm;
    }
    void setFrequency(int, size_t, double value, const Kwargs &) override { setFrequency(0, 0, "RF", value, {}); }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        asked("frequency " + name, value);
        if (name == "CORR") ppm = value;
        else if (value < 1e3 || value > 2e9) return warn("RF center frequency out of range");
        else frequency = std::floor(value);
        apply();
    }
    bool hasFrequencyCorrection(int, size_t) const override { return true; }
    double getFrequencyCorrection(int, size_t) const override { return ppm; }
    void setFrequencyCorrection(int, size_t, double value) override { setFrequency(0, 0, "CORR", value, {}); }

    bool hasGainMode(int, size_t) const override { return true; }
    bool getGainMode(int, size_t) const override { return automatic; }
    void setGainMode(int, size_t, bool on) override { asked("gain_mode", on), automatic = on, apply(); }
    Names listGains(int, size_t) const override { return {"IFGR", "RFGR"}; }
    // RFGR is given ten states even in the bands that have fewer.
    Range getGainRange(int, size_t, const std::string &name) const override {
        return name == "RFGR" ? Range(0, 9) : Range(20, 59);
    }
    double getGain(int, size_t, const std::string &name) const override {
        return name == "IFGR" ? ifReduction : name == "RFGR" ? lnaState : 0;
    }
    void setGain(int, size_t, const std::string &name, double value) override {
        asked("gain " + name, value);
        if (name == "IFGR" && automatic) return warn("Not updating IFGR gain because AGC is enabled");
        if (name == "IFGR") ifReduction = value;
        if (name == "RFGR") lnaState = value;
        if (backlog.running() && !gainIsValid()) warn("sdrplay_api_Update(Tuner_Gr) Error: sdrplay_api_OutOfRange");
        apply();
    }

    size_t getStreamMTU(Stream *) const override { return 65536; }

private:
    static constexpr double MAX_RATE = 10.66e6;
    static inline const std::map<double, int> LOW_RATES{
        {62500, 32}, {96e3, 32}, {125e3, 16}, {192e3, 16}, {250e3, 8}, {384e3, 8}, {500e3, 4}, {768e3, 4}, {1e6, 2}};

    void setup(const Kwargs &) override {}
    // The flush is left to the next read. The API's start-up time is a guess: it is closed source.
    int activate() override {
        resetOwed = true;
        backlog.dropPartlyRead();
        note("references " + std::to_string(++references));
        if (backlog.running()) return 0;
        if (rate > MAX_RATE || !gainIsValid()) {
            SoapySDR::log(SOAPY_SDR_ERROR, "error in activateStream() - Init() failed: sdrplay_api_OutOfRange");
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        note("api_init");
        sleepFor(0.3);
        startClock();
        apply();
        return 0;
    }
    void deactivate() override {}
    // After a second activation one close leaves the radio running, with its antenna powered.
    void close() override {
        if (references) note("references " + std::to_string(--references));
        if (references) return;
        note("api_uninit");
        backlog.stop();
        backlog.clear();
    }
    int read(const Request &request) override { return readRing(request); }
    void emptyRing() override { backlog.clear(), backlog.dropPartlyFilled(); }

    void startClock() { backlog.start(rate, {65536 / (LOW_RATES.count(rate) ? LOW_RATES.at(rate) : 1), 8}); }
    double filterFor(double width) const {
        double chosen = 200e3;
        for (const double filter : listBandwidths(0, 0))
            if (filter <= width) chosen = filter;
        return chosen;
    }
    // In dB, from the gain reduction tables of the API's specification.
    std::vector<int> lnaReductions() const {
        if (frequency < 60e6) return {0, 6, 12, 18, 37, 42, 61};
        if (frequency < 420e6) return {0, 6, 12, 18, 20, 26, 32, 38, 57, 62};
        if (frequency < 1e9) return {0, 7, 13, 19, 20, 27, 33, 39, 45, 64};
        return {0, 6, 12, 20, 26, 32, 38, 43, 62};
    }
    bool gainIsValid() const {
        return ifReduction >= 20 && ifReduction <= 59 && static_cast<size_t>(lnaState) < lnaReductions().size();
    }
    void apply() {
        if (!backlog.running()) return;
        if (gainIsValid()) trueIfReduction = ifReduction, trueLnaState = lnaState;
        const auto reductions = lnaReductions();
        const double lna = -reductions[std::min(trueLnaState, reductions.size() - 1)];
        const double levelled = std::clamp(setpointDb - air.strongestDb(frequency, bandwidth), lna - 39, lna);
        const bool powered = switches["biasT_ctrl"] || !number(args, "needs_bias");
        tune({frequency * (1 - ppm / 1e6), automatic ? levelled : lna + 20 - trueIfReduction, bandwidth, 0, powered});
    }

    std::map<std::string, bool> switches{
        {"iqcorr_ctrl", true}, {"biasT_ctrl", false}, {"rfnotch_ctrl", false}, {"dabnotch_ctrl", false}};
    double frequency = 200e6, ppm = 0, rate = 2e6, bandwidth = 200e3;
    int ifReduction = 50, lnaState = 0, trueIfReduction = 50, setpointDb = -30, references = 0;
    size_t trueLnaState = 0;
    bool automatic = true;
};

}  // namespace
