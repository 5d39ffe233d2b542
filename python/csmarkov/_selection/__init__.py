"""Choosing among models: information criteria, cross-validation and backtests."""
