"""Cash flows as sparse weights on observables. This is the one place that values a coupon."""

from typing import NamedTuple

import numpy as np

from tailbook.engine.instruments.cash_flows import FIXED, CashFlows, Coupons
from tailbook.engine.instruments.instruments import Instruments, Legs
from tailbook.engine.numerics.arrays import Bools, Floats, Ints, offsets_of, owners_of
from tailbook.engine.numerics.jit import inlined, lean
from tailbook.engine.pricing.accrued import Accrued
from tailbook.engine.pricing.observables import Observable, Observables, forward_key, key_of
from tailbook.engine.time.dates import DAY_BITS, NO_DAY

FOREVER = 1 << DAY_BITS


class Weights(NamedTuple):
    """For one unit of each of n instruments. The terms of the underlying of instrument `i` run
    from `offsets[i]` to the next offset, and those of its annuity from `offsets[n + i]`."""

    offsets: Ints
    row: Ints
    weight: Floats

    def owners(self) -> tuple[Ints, Bools]:
        """[term]: its instrument, and whether it is part of the annuity."""
        side, instrument = np.divmod(
            owners_of(np.diff(self.offsets)), max(len(self.offsets) // 2, 1)
        )
        return instrument, side == 1


class Selection(NamedTuple):
    """Which cash flows are wanted, and in what form."""

    instruments: Ints
    settled_on: Ints  # for each of them, the day to which its coupons are brought, or NO_DAY
    after: int
    until: int
    is_discounted_on: Bools  # [index]: its curve is also the discount curve
    is_itemised: bool  # every coupon keeps terms of its own


@inlined
def _append(
    keys: Ints, weights: Floats, first: int, stop: int, key: int, weight: float, merges: bool
) -> int:
    """A term joins the one before it on the same observable, and goes if they cancel."""
    if merges and stop > first and keys[stop - 1] == key:
        stop -= 1
        weight += weights[stop]
    keys[stop], weights[stop] = key, weight
    return stop + (weight != 0.0 or not merges)


@lean
def _fill(
    chosen: Selection,
    coupons: Coupons,
    legs: Legs,
    known: Accrued,
    others: Weights,
    offsets: Ints,
    keys: Ints,
    weights: Floats,
) -> None:
    """A floating coupon is worth growth · forward + (growth - 1) · P(pay day). On one curve, that
    is growth · P(until) - P(end), and merging the terms telescopes the leg."""
    stop, merges = offsets[0], not chosen.is_itemised
    for place, instrument in enumerate(chosen.instruments):
        first, settled_on = stop, chosen.settled_on[place]
        for leg in range(legs.of_instrument[instrument], legs.of_instrument[instrument + 1]):
            index, notional = coupons.rate_index[leg], coupons.notional[leg]
            rate, gearing = coupons.rate[leg], coupons.gearing[leg]
            for coupon in range(legs.coupons[leg], legs.coupons[leg + 1]):
                pay_day = coupons.pay_day[coupon] if settled_on == NO_DAY else settled_on
                if pay_day <= chosen.after:
                    continue
                if pay_day > chosen.until:
                    break
                amount = rate * coupons.accrual[coupon]
                if index != FIXED:
                    start, end = coupons.start[coupon], coupons.end[coupon]
                    row = known.offsets[leg] + coupon - known.first_unpaid[leg]
                    growth, until = 1.0, start
                    if row < known.offsets[leg + 1]:
                        growth, until = known.growth[row], known.until[row]
                    grown = notional * gearing * growth
                    # A period that has begun grows on at the discount rate.
                    on_one_curve = chosen.is_discounted_on[index] or until > start
                    if merges and until == end:
                        amount += gearing * (growth - 1.0)
                    elif merges and pay_day == end and on_one_curve:
                        stop = _append(keys, weights, first, stop, until, grown, merges)
                        amount -= gearing
                    else:
                        key = forward_key(index, until, end, pay_day)
                        stop = _append(keys, weights, first, stop, key, grown, merges)
                        amount += gearing * (growth - 1.0)
                stop = _append(keys, weights, first, stop, pay_day, notional * amount, merges)
        for term in range(others.offsets[instrument], others.offsets[instrument + 1]):
            stop = _append(
                keys, weights, first, stop, others.row[term], others.weight[term], merges
            )
        offsets[place + 1] = stop


def _payments_and_shares(instruments: Instruments, side: CashFlows, chosen: Selection) -> Weights:
    """By instrument, with keys for rows. What is paid for a delivery goes with the delivery."""
    _, payments, shares = side
    is_due = (payments.pay_day > chosen.after) | instruments.has_shares[payments.instrument]
    is_due &= payments.pay_day <= chosen.until
    kind = np.where(payments.is_recovery, Observable.RECOVERY.value, Observable.DISCOUNT.value)
    is_held = shares.delivery_day == NO_DAY
    share_keys = key_of(
        np.where(is_held, Observable.SPOT.value, Observable.DELIVERY.value),
        np.where(is_held, 0, shares.delivery_day),
    )
    owner = np.append(shares.instrument, payments.instrument[is_due])
    order = np.argsort(owner, kind="stable")
    return Weights(
        offsets_of(np.bincount(owner, minlength=len(instruments))),
        np.append(share_keys, key_of(kind, payments.pay_day)[is_due])[order],
        np.append(shares.quantity, payments.amount[is_due])[order],
    )


def weights_of(
    instruments: Instruments, known: Accrued, chosen: Selection
) -> tuple[Observables, Weights]:
    """`known` must be of the coupons that are paid after `chosen.after`."""
    sides, count = (instruments.underlying, instruments.annuity), len(chosen.instruments)
    # Pages that are never written take no memory.
    most = sum(2 * len(c.end) + len(p.amount) + len(s.quantity) for c, p, s in sides)
    keys, weights = np.empty(most, dtype=np.int64), np.empty(most)
    offsets = np.zeros(2 * count + 1, dtype=np.int64)
    for first, side, legs in zip((0, count), sides, instruments.legs, strict=True):
        others = _payments_and_shares(instruments, side, chosen)
        _fill(chosen, side.coupons, legs, known, others, offsets[first:], keys, weights)
    observables, rows = Observables.of(keys[: offsets[-1]])
    weights.resize(len(rows), refcheck=False)
    return observables, Weights(offsets, rows, weights)


def itemised_weights(
    instruments: Instruments, known: Accrued, held: Ints, day: int
) -> tuple[Observables, Weights]:
    """For a model in which coupons fix and are paid along a path, so that none can be merged."""
    on_two_curves = np.zeros(len(instruments.indices), dtype=np.bool_)
    chosen = Selection(held, np.full(len(held), NO_DAY), day, FOREVER, on_two_curves, True)
    return weights_of(instruments, known, chosen)
