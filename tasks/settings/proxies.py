"""`[[proxies]]`: where a risk factor has no history, it moves with another."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from tailbook.engine.market.proxies import FactorKey, parsed, require_no_circle
from tailbook.tasks.settings.sections import Section

Key = Annotated[str, AfterValidator(lambda text: str(FactorKey.parse(text)))]


class Proxy(Section):
    factor: Key
    like: Key

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        factor, like = FactorKey.parse(self.factor), FactorKey.parse(self.like)
        if not like.market:
            raise ValueError(f"`like` must name a symbol or a currency after {self.like!r}")
        if factor.family != like.family:
            raise ValueError(
                f"{self.factor!r} cannot move like {self.like!r}, which is another kind of quote"
            )
        return self


def _consistent(proxies: list[Proxy]) -> list[Proxy]:
    factors = [one.factor for one in proxies]
    for factor in (one for one in factors if factors.count(one) > 1):
        raise ValueError(f"{factor!r} has two proxies; keep one, which may have a proxy in turn")
    require_no_circle(parsed({one.factor: one.like for one in proxies}))
    return proxies


ProxyList = Annotated[list[Proxy], AfterValidator(_consistent)]
