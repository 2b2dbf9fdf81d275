"""The Kalman filter of one coordinate that changes at a nearly constant rate."""


class Axis:
    """A position and its rate, with their covariance.

    A ``wander`` is the standard deviation of the rate's change within a second.
    """

    def __init__(self, place: float, rate: float, variance: float, rate_variance: float) -> None:
        self.place, self.rate = place, rate
        self.variance, self.cross, self.rate_variance = variance, 0.0, rate_variance

    def variance_after(self, ahead_s: float, wander: float) -> float:
        growth = 2 * self.cross + ahead_s * (self.rate_variance + wander**2 * ahead_s / 3)
        return self.variance + ahead_s * growth

    def predict(self, ahead_s: float, wander: float) -> None:
        self.place += self.rate * ahead_s
        self.variance = self.variance_after(ahead_s, wander)
        self.cross += ahead_s * (self.rate_variance + wander**2 * ahead_s / 2)
        self.rate_variance += wander**2 * ahead_s

    def allow(self, place: float, variance: float, gate: float) -> None:
        """Forget the position, and doubt the rate, at a surprise of over ``gate`` variances."""
        surprise = (place - self.place) ** 2
        if surprise > gate * (self.variance + variance):
            self.variance += surprise
            self.rate_variance *= 2

    def see_place(self, place: float, variance: float) -> None:
        total = self.variance + variance
        surprise = (place - self.place) / total
        self.place += self.variance * surprise
        self.rate += self.cross * surprise
        self.rate_variance = max(0.0, self.rate_variance - self.cross**2 / total)
        self.cross *= variance / total
        self.variance *= variance / total

    def see_rate(self, rate: float, variance: float) -> None:
        total = self.rate_variance + variance
        surprise = (rate - self.rate) / total
        self.place += self.cross * surprise
        self.rate += self.rate_variance * surprise
        self.variance = max(0.0, self.variance - self.cross**2 / total)
        self.cross *= variance / total
        self.rate_variance *= variance / total
