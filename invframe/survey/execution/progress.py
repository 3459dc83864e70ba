"""Telling the user how a run is going."""

import threading

# The seconds in each unit that a wait is told in. The largest that fits twice is used.
_TIME_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}
# A shorter wait, in seconds, is not worth a mention.
_SHORTEST_WAIT = 5


class Observer:
    """Receives a run's messages and progress. This class is silent; a subclass may show them."""

    def message(self, text: str) -> None:
        """Receive a sentence for the user.

        Parameters
        ----------
        text : str
        """

    def progress(self, done: int, total: int) -> None:
        """Receive the count of finished work.

        Parameters
        ----------
        done, total : int
            Locations in a run, or methods in a comparison.
        """


class Tally:
    """Counts the finished locations for an observer. Any thread may report to it.

    Parameters
    ----------
    total, done : int
        Locations in all, and those that an earlier run finished.
    threads : int
        Chunks that are worked on at once.
    """

    def __init__(self, observer: Observer, total: int, done: int, threads: int) -> None:
        self.observer = observer
        self.total = total
        self.done = done
        self.threads = threads
        self._has_forecast = False
        self._lock = threading.Lock()

    def show(self) -> None:
        """Tell the observer the count."""
        self.observer.progress(self.done, self.total)

    def add(self, locations: int, seconds: float, volumes: int, size: int) -> None:
        """Count a chunk. The first one shows what the whole run will take, so that is said."""
        with self._lock:
            self.done = min(self.done + locations, self.total)  # a damaged chunk comes twice
            if not self._has_forecast:
                self._has_forecast = True
                wait = seconds * (self.total - self.done) / locations / self.threads
                self.observer.message(self._forecast(volumes, size, wait))
            self.show()

    def _forecast(self, volumes: int, size: int, wait: float) -> str:
        space = f"{size / 1e9:.1f} GB" if size > 1e9 else f"{max(size / 1e6, 0.1):.1f} MB"
        forecast = f"{self.total:,} locations, {volumes} volumes, {space} of disk."
        if wait <= _SHORTEST_WAIT:
            return forecast
        return f"{forecast} It should take about {_duration(wait)} more."


def _duration(seconds: float) -> str:
    for unit, length in _TIME_UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
