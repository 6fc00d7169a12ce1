"""Each criterion straight from its definition, and its optimum by trying every division."""

import math
from functools import reduce
from itertools import combinations, pairwise

EPS = 2.220446049250313e-16


def score(criterion, counts, thresholds, alpha=0.5):
    """`counts` maps each level to its count."""
    total = sum(counts.values())
    shares = {level: count / total for level, count in counts.items() if count}
    if criterion == "kapur-paper":
        shares = {level: shares.get(level, 0) + EPS for level in range(256)}
    image_mean = math.fsum(level * p for level, p in shares.items())
    shift = min(0, *shares)
    terms = []
    for low, high in pairwise([-math.inf, *thresholds, math.inf]):
        members = {level: p for level, p in shares.items() if low <= level < high}
        w = math.fsum(members.values())
        q = {level: p / w for level, p in members.items()}
        m = math.fsum(level * share for level, share in q.items())
        variance = math.fsum(share * (level - m) ** 2 for level, share in q.items())
        match criterion:
            case "otsu":
                terms.append(w * (m - image_mean) ** 2)
            case "kapur" | "kapur-paper":
                terms.append(-math.fsum(share * math.log(share) for share in q.values()))
            case "cross-entropy":
                terms.append(w * (m - shift) * math.log(m - shift) if m > shift else 0)
            case "renyi":
                terms.append(math.log(math.fsum(s**alpha for s in q.values())) / (1 - alpha))
            case "tsallis":
                terms.append((1 - math.fsum(s**alpha for s in q.values())) / (alpha - 1))
            case "masi":
                mean_log = math.fsum(share * math.log(share) for share in q.values())
                terms.append(math.log(1 - (1 - alpha) * mean_log) / (1 - alpha))
            case "min-error":
                terms.append(w * (math.log(w) - math.log(max(variance, 1 / 12)) / 2))
    if criterion == "tsallis":
        return reduce(lambda a, b: a + b + (1 - alpha) * a * b, terms)
    return math.fsum(terms)


def optimum(criterion, counts, k, alpha=0.5):
    used = sorted(level for level, count in counts.items() if count)
    places = range(1, 256) if criterion == "kapur-paper" else used[1:]
    return max(score(criterion, counts, cuts, alpha) for cuts in combinations(places, k))
