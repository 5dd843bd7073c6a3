"""Flags that hold several numbers."""

from avoinv.errors import InputError


def numbers(flag: str, text: str, form: str) -> tuple[float, ...]:
    """The numbers in `text`, one for each comma-separated name in `form`."""
    try:
        return tuple(float(n) for n, _ in zip(text.split(","), form.split(","), strict=True))
    except ValueError:
        raise InputError(f"{flag} takes the numbers {form}, not {text!r}") from None


def pair(flag: str, text: str | None, form: str) -> tuple[float, float] | None:
    """The two numbers of an optional flag."""
    if text is None:
        return None
    first, second = numbers(flag, text, form)
    return first, second
