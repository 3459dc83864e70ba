"""Estimators of the time shift between traces, for well ties, trim statics and horizon tracking."""
