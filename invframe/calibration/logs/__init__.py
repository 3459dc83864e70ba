"""Logs made ready for a tie: edited, completed, and converted from depth to time."""
