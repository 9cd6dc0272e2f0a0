"""Prints samples, and judges figures against their limits."""

from statistics import mean, median


class NotMeasuredError(Exception):
    """Something that the row needs is missing. The message says how to get it."""


class Sample(float):
    """Seconds on the clock, with the seconds of processor time that went into them."""

    def __new__(cls, seconds, cpu):
        sample = super().__new__(cls, seconds)
        sample.cpu = cpu
        return sample


class Sheet:
    def __init__(self):
        self.missed = []
        self.stalls = []
        """Each daemon's longest."""
        self.used = []
        """Each daemon's processor time since it was ready, and its store's."""

    def note(self, label, text):
        print(f"  {label:<52} {text}", flush=True)

    def times(self, label, seconds):
        """Prints the samples in milliseconds, and returns their median."""
        middle, least, most = (1000 * pick(seconds) for pick in (median, min, max))
        digits = 2 if middle < 10 else 1 if middle < 100 else 0
        text = f"{middle:.{digits}f} ms [{least:.{digits}f}, {most:.{digits}f}] n={len(seconds)}"
        if isinstance(seconds[0], Sample):
            text += f", CPU {1000 * mean(sample.cpu for sample in seconds):.{min(digits, 1)}f} ms"
        self.note(label, text)
        return middle

    def judge(self, label, value, unit, *, must=None, aim=None):
        verdicts = [
            f"{name} {limit:g}{unit}: {'met' if value <= limit else 'MISSED'}"
            for name, limit in (("must", must), ("aim", aim))
            if limit is not None
        ]
        self.note(label, f"{value:.2f}{unit}   ({', '.join(verdicts)})")
        if must is not None and value > must:
            self.missed.append(label)

    def linear(self, label, growth):
        """Tenfold work may cost a fifth more than tenfold, for noise and the processor's caches."""
        self.judge(label, growth, "×", must=12, aim=10)

    def close(self, seconds):
        if self.stalls:
            stall = max(self.stalls)
            self.judge("longest stall of the event loop", 1000 * stall, " ms", must=100, aim=50)
            self.note("  of which its thread was computing", f"{1000 * stall.cpu:.0f} ms")
        daemon, store = (sum(used[index] for used in self.used) for index in (0, 1))
        used = f"; CPU of the daemon {daemon:.1f} s, of its store {store:.1f} s" if self.used else ""
        self.note("the row took", f"{seconds:.0f} s{used}")
