"""What a sensor has made of its results: history, emissions, stations, watches, alerts."""
