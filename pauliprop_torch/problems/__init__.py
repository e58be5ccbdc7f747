"""Builders of circuits and observables."""
