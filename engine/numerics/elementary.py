"""exp, log and the normal distribution, without the calls to libm that stop vectorisation.

They keep NaN and infinity. Subnormal numbers (under 2.3e-308) count as zero.
"""

import math

import numpy as np

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.intrinsics import from_bits, multiply_add, to_bits
from tailbook.engine.numerics.jit import inlined

_LOG2_E = 1.0 / math.log(2.0)
# ln 2 in two parts; the first ends in zero bits, so that its whole multiples are exact.
_LN2_HEAD = 0.6931471803691238
_LN2_TAIL = 1.9082149292705877e-10
# Adding this rounds to a whole number, which then stands in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_ONE_BITS = 0x3FF0000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SMALLEST_NORMAL = 2.2250738585072014e-308
_EXP_UNDERFLOW = -708.0
_EXP_OVERFLOW = 709.4

# Coefficients are listed from the constant term up.
_EXPREL_SERIES = tuple(1.0 / math.factorial(power + 1) for power in range(14))
_ATANH_SERIES = tuple(2.0 / (2 * power + 1) for power in range(10))
# Chebyshev fit (mpmath.chebyfit, error 4e-16) of (x+5)² exp(x²/2) normal_loss(x) in
# t = (x-5)/(x+5), for x from 0 to 39. Beyond that exp(-x²/2) is zero.
_PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)
_LOSS_CENTRE = 5.0
_LOSS_VANISHES = 39.0
_LOSS_SERIES = (
    1.4345755526401196,
    -2.3213762377200666,
    2.426516317923843,
    -1.914214091366735,
    1.1706950243836112,
    -0.5394822330368261,
    0.16651910498717376,
    -0.0175640589951062,
    -0.012084916086974562,
    0.006042748188866804,
    -0.00010574264880879494,
    -0.0007973301596210119,
    0.0001651064129024339,
    9.450978140405268e-05,
    -3.649479819862595e-05,
    -1.2334415344957789e-05,
    6.649290712012822e-06,
    1.975040130853779e-06,
    -1.0742407077271344e-06,
    -3.617037265183098e-07,
    1.1753019627126684e-07,
    4.97450768850675e-08,
)
# The same fit (error 2e-17) of (x+5) exp(x²/2) Φ(-x).
_TAIL_SERIES = (
    0.769193049750063,
    -0.6653825028900567,
    0.49530561596997413,
    -0.3135331566712971,
    0.1650203661705007,
    -0.06911863870647982,
    0.020795066797569855,
    -0.002993376769094473,
    -0.0007978693748911934,
    0.000544899062695852,
    -5.937586616736071e-05,
    -4.9762853165030135e-05,
    1.668170360977268e-05,
    3.981182741532577e-06,
    -2.7703209441469523e-06,
    -3.374965203524632e-07,
    4.3443907263764586e-07,
    4.375841598285575e-08,
    -6.667529339227571e-08,
    -1.0618274174239376e-08,
    7.630410417873182e-09,
    2.224938767716443e-09,
)


@inlined
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Even and odd powers run as two chains, which halves the latency. Needs an even count."""
    square = x * x
    even, odd = coefficients[-2], coefficients[-1]
    for pair in range(len(coefficients) // 2 - 2, -1, -1):
        even = multiply_add(even, square, coefficients[2 * pair])
        odd = multiply_add(odd, square, coefficients[2 * pair + 1])
    return multiply_add(odd, x, even)


@inlined
def exp_and_exprel(x: float) -> tuple[float, float]:
    """e^x and (e^x - 1) / x, the latter accurate through x = 0."""
    rounded = multiply_add(x, _LOG2_E, _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = multiply_add(doublings, -_LN2_TAIL, multiply_add(doublings, -_LN2_HEAD, x))
    series = _polynomial(rest, _EXPREL_SERIES)
    scale = from_bits((to_bits(rounded) + _EXPONENT_BIAS) << _MANTISSA_BITS)
    value = multiply_add(series, rest, 1.0) * scale
    value = 0.0 if x < _EXP_UNDERFLOW else value
    value = math.inf if x > _EXP_OVERFLOW else value
    return value, series if doublings == 0.0 else (value - 1.0) / x


@inlined
def exp(x: float) -> float:
    return exp_and_exprel(x)[0]


@inlined
def log(x: float) -> float:
    # x = 2^exponent · mantissa, with the mantissa between √½ and √2.
    biased = (to_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)) >> _MANTISSA_BITS & 0x7FF
    mantissa = from_bits(to_bits(x) - (biased << _MANTISSA_BITS) + _ONE_BITS)
    exponent = from_bits(biased + _ROUNDER_BITS) - (_ROUNDER + _EXPONENT_BIAS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    rest = multiply_add(exponent, _LN2_TAIL, ratio * _polynomial(ratio * ratio, _ATANH_SERIES))
    value = multiply_add(exponent, _LN2_HEAD, rest)
    value = value if x < math.inf else x
    value = -math.inf if x < _SMALLEST_NORMAL else value
    return math.nan if x < 0.0 else value


@inlined
def gaussian(x: float) -> float:
    """The normal density without its constant, which the series that multiply it hold."""
    return exp(-0.5 * x * x)


@inlined
def normal_density(x: float) -> float:
    return _PEAK_DENSITY * gaussian(x)


def normal_densities(x: Floats) -> Floats:
    densities: Floats = _PEAK_DENSITY * np.exp(-(x**2) / 2)
    return densities


@inlined
def loss_over_gaussian(x: float) -> float:
    x = _LOSS_VANISHES if x > _LOSS_VANISHES else x
    inverse = 1.0 / (x + _LOSS_CENTRE)
    return inverse * inverse * _polynomial((x - _LOSS_CENTRE) * inverse, _LOSS_SERIES)


@inlined
def normal_loss(x: float) -> float:
    """E[max(Z - x, 0)] = φ(x) - x Φ(-x) for a standard normal Z and x ≥ 0."""
    return gaussian(x) * loss_over_gaussian(x)


@inlined
def normal_cdf(x: float) -> float:
    size = _LOSS_VANISHES if abs(x) > _LOSS_VANISHES else abs(x)
    inverse = 1.0 / (size + _LOSS_CENTRE)
    series = _polynomial((size - _LOSS_CENTRE) * inverse, _TAIL_SERIES)
    tail = gaussian(size) * inverse * series
    return 1.0 - tail if x > 0.0 else tail
