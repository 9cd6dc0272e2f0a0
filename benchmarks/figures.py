"""Prints samples, and judges figures against their limits."""

from statistics import median


class Sheet:
    def __init__(self):
        self.missed = []

    def note(self, label, text):
        print(f"  {label:<52} {text}", flush=True)

    def times(self, label, seconds):
        """Prints the samples in milliseconds, and returns their median."""
        middle, least, most = (1000 * pick(seconds) for pick in (median, min, max))
        digits = 2 if middle < 10 else 1 if middle < 100 else 0
        self.note(label, f"{middle:.{digits}f} ms [{least:.{digits}f}, {most:.{digits}f}] n={len(seconds)}")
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
