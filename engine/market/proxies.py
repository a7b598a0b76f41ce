"""The names of risk factors in `[[proxies]]`, and which proxy stands for which."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from tailbook.engine.market.factors import RISK_CLASSES

DISCOUNTING = "DISCOUNTING"
_VOL_POINT = re.compile(r"(.+) (\d+[DWMY] [\d.]+%)")


class FactorKey(NamedTuple):
    """As a stress test names it: a class, then a market, then a bucket. Empty means all."""

    risk_class: str
    market: str = ""
    bucket: str = ""

    @classmethod
    def parse(cls, text: str) -> "FactorKey":
        risk_class, _, rest = " ".join(text.upper().split()).partition(" ")
        risk_class = risk_class.lower()
        if risk_class not in RISK_CLASSES:
            raise ValueError(f"{text!r} must start with one of {', '.join(RISK_CLASSES)}")
        if risk_class.startswith("rates"):
            currency, _, bucket = rest.partition(" ")
            return cls(risk_class, currency, bucket)
        if risk_class.endswith("_vol") and (point := _VOL_POINT.fullmatch(rest)):
            return cls(risk_class, point[1], point[2])
        return cls(risk_class, rest)

    @property
    def family(self) -> str:
        """The classes of one family move in the same terms."""
        return self.risk_class.replace("fx", "equity")

    @property
    def wider(self) -> list["FactorKey"]:
        """Itself and the keys that include it, the narrowest first."""
        curve = [self._replace(bucket=DISCOUNTING)] if self.bucket.startswith(DISCOUNTING) else []
        keys = [self, *curve, self._replace(bucket=""), FactorKey(self.risk_class)]
        return list(dict.fromkeys(keys))

    def __str__(self) -> str:
        return " ".join(filter(None, self)).replace(f" {DISCOUNTING}", " discounting")


# What each factor moves like.
Proxies = Mapping[FactorKey, FactorKey]


def parsed(proxies: Mapping[str, str]) -> Proxies:
    return {FactorKey.parse(factor): FactorKey.parse(like) for factor, like in proxies.items()}


def require_no_circle(proxies: Proxies) -> None:
    """The proxy of a whole class is one of that class, and is left to its own history."""
    for factor in proxies:
        path = [factor]
        while named := [key for key in path[-1].wider if key.market and key in proxies]:
            like = proxies[named[0]]
            if like in path:
                circle = " → ".join(map(str, [*path[path.index(like) :], like]))
                raise ValueError(f"the proxies go round in a circle: {circle}")
            path.append(like)
