"""Estimators of the time shift between traces, which the ties, trim statics and tracking share."""
