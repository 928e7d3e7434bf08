"""SoapySDR, simulated and replay radios behind one interface."""
