"""Runs Troupe and its peers side by side, and reports the result. bench/run starts it."""
