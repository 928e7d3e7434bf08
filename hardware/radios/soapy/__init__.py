"""Radios reached through SoapySDR."""
