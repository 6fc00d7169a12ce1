"""APO and MAAPO in plain NumPy, written from the equations of Wang et al. (2025).

This shares no code with the package. `Draws` only fixes the order in which random numbers are
used, so that both implementations get the same ones. Ranks count from 1, as in the paper.
"""

import math

import numpy as np

EPS = 2.2204e-16


class Draws:
    def __init__(self, seed, dim):
        self.state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        self.coordinates = list(range(dim))

    def bits(self):
        """The top 52 bits of SplitMix64."""
        z = self.state = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return (z ^ z >> 31) >> 12

    def rand(self):
        return (self.bits() + 0.5) / 2**52

    def vector(self, dim):
        return np.array([self.rand() for _ in range(dim)])

    def integer(self, low, high):
        """From low to high, both included."""
        return low + ((self.bits() >> 20) * (high - low + 1) >> 32)

    def swap(self, items, place):
        other = self.integer(place, len(items) - 1)
        items[place], items[other] = items[other], items[place]
        return items[place]

    def subset(self, n, count):
        chosen = set()
        for last in range(n - count + 1, n + 1):
            i = self.integer(1, last)
            chosen.add(last if i in chosen else i)
        return chosen

    def mask(self, count, with_rand=False):
        """A vector with `count` ones, and the entries of Rand that it lets through."""
        M, Rand = np.zeros((2, len(self.coordinates)))
        for place in range(count):
            d = self.swap(self.coordinates, place)
            M[d], Rand[d] = 1, self.rand() if with_rand else 0
        return M, Rand

    def partition(self, n, m):
        """A membrane for each of n members; the sizes differ by at most one."""
        labels = [c for c in range(m) for _ in range(c * n // m, (c + 1) * n // m)]
        return np.array([self.swap(labels, place) for place in range(n)])


def fdb_scores(X, F, w):
    distance = np.linalg.norm(X - X[F.argmin()], axis=1)
    return w * (F.max() - F) / np.ptp(F) + (1 - w) * distance / distance.max()  # Eq. 19


def apo_step(draw, X, F, X_min, X_max, progress, guide, w, pairs, pf_max):
    """New positions for a population that is sorted, best first."""
    ps, dim = X.shape

    def pair(a, b):
        return np.exp(-abs(F[a - 1] / (F[b - 1] + EPS))) * (X[a - 1] - X[b - 1])  # Eqs. 3 and 7

    def choose_guide():
        if guide == "uniform":
            return X[draw.integer(1, ps) - 1]
        S, rand = fdb_scores(X, F, w), draw.rand()
        return X[S.argmax() if guide == "greatest" else np.searchsorted(S.cumsum() / S.sum(), rand)]

    pf = pf_max * draw.rand()  # Eq. 11
    resting = draw.subset(ps, math.ceil(ps * pf))
    p_ah = (1 + math.cos(progress * math.pi)) / 2  # Eq. 12
    new = []
    for i, X_i in enumerate(X, 1):
        if i in resting:
            p_dr = (1 + math.cos((1 - i / ps) * math.pi)) / 2  # Eq. 13
            if draw.rand() < p_dr:
                new.append(X_min + draw.vector(dim) * (X_max - X_min))  # Eq. 8
            else:
                signed_rand = 2 * draw.rand() - 1
                M_r, Rand = draw.mask(math.ceil(dim * draw.rand()), with_rand=True)  # Eq. 10
                new.append(X_i + signed_rand * (X_min + Rand * (X_max - X_min)) * M_r)  # Eq. 9
            continue
        f = draw.rand() * (1 + math.cos(progress * math.pi))  # Eq. 2
        ones = math.ceil(dim * i / ps)  # Eq. 4
        if draw.rand() < p_ah:
            X_j, (M_f, _) = choose_guide(), draw.mask(ones)
            terms = [
                pair(draw.integer(1, max(i - 1, 1)), draw.integer(min(i + 1, ps), ps))
                for _ in range(pairs)
            ]
            new.append(X_i + f * (X_j - X_i + sum(terms) / pairs) * M_f)  # Eqs. 1 and 21
        else:
            sign = 1 if draw.rand() > 0.5 else -1
            M_f, Rand = draw.mask(ones, with_rand=True)
            X_near = (1 + sign * Rand * (1 - progress)) * X_i  # Eq. 6
            terms = [pair(max(i - k, 1), min(i + k, ps)) for k in range(1, pairs + 1)]
            new.append(X_i + f * (X_near - X_i + sum(terms) / pairs) * M_f)  # Eq. 5
    return np.clip(new, X_min, X_max)


def generations(
    objective, X_min, X_max, ps, iter_max, seed, *, guide, membranes,
    pairs=1, pf_max=0.1, weight=0.5, w_min=None, epsilon=1e-4, m_min=1, m_max=4,
):  # fmt: skip
    """Algorithm 1: yield the points that each iteration evaluates."""
    dim = len(X_min)
    draw = Draws(seed, dim)
    X = np.array([X_min + draw.vector(dim) * (X_max - X_min) for _ in range(ps)])
    F = objective(X)
    yield X.copy()
    for iteration in range(2, iter_max + 1):
        progress = iteration / iter_max
        w = weight if w_min is None else progress * (1 - w_min) + w_min  # Eq. 20
        mVOL = (np.ptp(X, axis=0).prod() / (X_max - X_min).prod()) ** (1 / dim)  # Eqs. 15 to 17
        m = 1
        if membranes and mVOL >= epsilon:
            m = m_min + math.ceil((m_max - m_min) * draw.rand())  # Eq. 18
        order = F.argsort()
        labels = draw.partition(ps, m) if m > 1 else np.zeros(ps)
        new = np.empty_like(X)
        for membrane in range(m):
            inside = order[labels == membrane]
            new[inside] = apo_step(
                draw, X[inside], F[inside], X_min, X_max, progress, guide, w, pairs, pf_max
            )
        yield new
        values = objective(new)
        better = values < F
        X[better], F[better] = new[better], values[better]
