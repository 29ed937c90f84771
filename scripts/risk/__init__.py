"""The parts of scripts/fit_risk.py."""
