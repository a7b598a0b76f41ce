"""The swaption loop as one would first write it in numba: trade by trade, on libm.

It is given our schedules, our table of discount factors and our smiles, so only the loop differs.
"""

import math

import numba
import numpy as np


@numba.njit(error_model="numpy")
def _sabr_vol(forward, strike, expiry, alpha, beta, rho, nu, shift):
    f, k = forward + shift, strike + shift
    z = nu / alpha * (f ** (1 - beta) - k ** (1 - beta)) / (1 - beta)
    x = math.log((math.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    level = alpha / (f * k) ** ((1 - beta) / 2)
    slope = beta * (beta - 2) * level**2 / 24 + beta * rho * nu * level / 4
    return nu * (f - k) / x * (1 + (slope + (2 - 3 * rho**2) * nu**2 / 24) * expiry)


@numba.njit(error_model="numpy")
def _values(p, discounts, alpha, rho, nu, beta, shift):
    w, count = p.weights, len(p.strike)
    values = np.empty((count, discounts.shape[1]))
    for swap in range(len(values)):
        for s in range(values.shape[1]):
            annuity = floating = a = r = n = 0.0
            for term in range(w.offsets[swap], w.offsets[swap + 1]):
                floating += w.weight[term] * discounts[w.row[term], s]
            for term in range(w.offsets[count + swap], w.offsets[count + swap + 1]):
                annuity += w.weight[term] * discounts[w.row[term], s]
            for corner in range(4):
                node, weight = p.nodes[swap, corner], p.node_weights[swap, corner]
                a, r, n = (
                    a + weight * alpha[node, s],
                    r + weight * rho[node, s],
                    n + weight * nu[node, s],
                )
            forward, strike, expiry = floating / annuity, p.strike[swap], p.expiry_years[swap]
            std_dev = _sabr_vol(forward, strike, expiry, a, beta, r, n, shift) * math.sqrt(expiry)
            d = p.sign[swap] * (forward - strike) / std_dev
            premium = d * 0.5 * math.erfc(-d / math.sqrt(2)) + math.exp(-d * d / 2) / math.sqrt(
                2 * math.pi
            )
            values[swap, s] = p.notional[swap] * annuity * std_dev * premium
    return values


def plain_values(portfolio, market):
    (pricer,) = portfolio.pricers
    cube, table = pricer.cube(market), pricer.table(market)
    smiles, at = cube.smiles, cube.backbone
    return _values(
        pricer.plan.payoffs, table, smiles.alpha, smiles.rho, smiles.nu, at.beta, at.shift
    )
