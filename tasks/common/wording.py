"""Phrases that the commands and the report share."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def measure_title(measure: str, confidence: float) -> str:
    return f"{'VaR' if measure == 'var' else 'ES'} {confidence * 100:g}%"
