"""Defines the values of the predicate language, and those of its functions that need no message."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, lru_cache
from typing import Any

from ahbcert.edifact import dates


class Dated(str):
    """The text of DE2380 with the instant that it names."""

    __slots__ = ("moment",)
    moment: datetime


Value = str | Decimal | datetime
MOMENT = operator.attrgetter("moment")
_NUMBER = re.compile(r"-?\d{1,40}(?:[.,]\d{1,40})?", re.ASCII)
_PLAIN_NUMBER = re.compile(r"-?\d{1,40}(?:\.\d{1,40})?", re.ASCII)


@lru_cache(maxsize=1 << 14)
def dated(text: str, format_code: str) -> str:
    moment = dates.instant(text, format_code)
    if moment is None:
        return text
    value = Dated(text)
    value.moment = moment
    return value


@lru_cache(maxsize=1 << 10)
def _number_in(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def as_number(value: Value) -> Decimal | None:
    if isinstance(value, str):
        return _number_in(value)
    return value if isinstance(value, Decimal) else None


def as_moment(value: Value) -> datetime | None:
    if isinstance(value, Dated):
        return value.moment
    return value if isinstance(value, datetime) else None


def as_text(value: Value) -> str:
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return value if isinstance(value, str) else dates.format_instant(value, "303")


def equal(left: Value, right: Value) -> bool | None:
    if type(left) is str and type(right) is str:
        if left == right:
            return True
        # Codes and identifiers are text, where leading zeros count; only a decimal mark makes a number.
        if not ("." in left or "." in right or "," in left or "," in right):
            return False
        number = as_number(left)
        return number is not None and number == as_number(right)
    moments = as_moment(left), as_moment(right)
    if None not in moments:
        return moments[0] == moments[1]
    if isinstance(left, str) and isinstance(right, str):
        return str(left) == str(right)
    if isinstance(left, datetime) or isinstance(right, datetime):
        return None
    return as_number(left) == as_number(right)


def equality_key(value: Value) -> str | Decimal | None:
    """Returns a key that is the same for values that are `equal`. A date has none, as it also equals its text."""
    if type(value) is str:
        return value if (number := as_number(value)) is None else number
    return value if isinstance(value, Decimal) else None


def _ordering(compare: Callable[[Any, Any], bool]) -> Callable[[Value, Value], bool | None]:
    def ordered(left: Value, right: Value) -> bool | None:
        if type(left) is Dated and type(right) is Dated:
            return compare(left.moment, right.moment)
        for read in (as_moment, as_number):
            one, other = read(left), read(right)
            if one is not None and other is not None:
                return compare(one, other)
        return None

    return ordered


def _unequal(left: Value, right: Value) -> bool | None:
    same = equal(left, right)
    return None if same is None else not same


def _matches(value: Value, pattern: Value) -> bool:
    return re.fullmatch(as_text(pattern), as_text(value)) is not None


ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS: dict[str, Callable[[Value, Value], bool | None]] = {
    "=": equal,
    "in": equal,
    "!=": _unequal,
    "~": _matches,
    **{name: _ordering(compare) for name, compare in ORDERS.items()},
}


def compare_pairs(name: str, left: Sequence[Value], right: Sequence[Value]) -> list[bool | None]:
    """Compares two lists item by item."""
    kinds = {*map(type, left), *map(type, right)}
    if kinds == {Dated} and name in ORDERS:
        return list(map(ORDERS[name], map(MOMENT, left), map(MOMENT, right)))
    compare = COMPARISONS[name]
    if Dated in kinds:
        return list(map(compare, left, right))
    if kinds == {str} and name in ORDERS and all(map(_PLAIN_NUMBER.fullmatch, {*left, *right})):  # type: ignore[arg-type]
        return list(map(ORDERS[name], map(Decimal, left), map(cache(Decimal), right)))  # type: ignore[arg-type]
    pairs = list(zip(left, right, strict=True))
    outcomes = {pair: compare(*pair) for pair in set(pairs)}
    return list(map(outcomes.__getitem__, pairs))


def _part(text: str, pattern: str) -> str | None:
    match = re.fullmatch(pattern, text)
    return match[1] if match else None


@lru_cache(maxsize=256)
def _in_minutes(length: timedelta) -> Decimal:
    return Decimal(int(length.total_seconds())) / 60


def _month_start(moment: datetime, months: Decimal) -> datetime:
    return dates.add_months(dates.german_time(dates.german_day(moment).replace(day=1)), int(months))


def _date(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=dates.GERMANY).astimezone(UTC)


@lru_cache(maxsize=256)
def _add_workdays(moment: datetime, count: Decimal) -> datetime:
    from bdew_datetimes.periods import get_next_working_day, get_previous_working_day

    start = day = dates.german_day(moment)
    for _ in range(abs(int(count))):
        day = get_next_working_day(day) if count > 0 else get_previous_working_day(day)
    return dates.add_days(moment, (day - start).days)


# Each function, with a converter for each argument. A function returns None if it has no value.
FUNCTIONS: dict[str, tuple[Callable[..., Value | None], tuple[Callable[[Value], Any], ...]]] = {
    "len": (lambda text: Decimal(len(text)), (as_text,)),
    "part": (_part, (as_text, as_text)),
    "concat": (lambda *parts: "".join(parts), (as_text,) * 99),
    "add": (operator.add, (as_number, as_number)),
    "sub": (operator.sub, (as_number, as_number)),
    "mul": (operator.mul, (as_number, as_number)),
    "div": (operator.truediv, (as_number, as_number)),
    "abs": (abs, (as_number,)),
    "round": (lambda a, digits: a.quantize(Decimal(10) ** -int(digits), ROUND_HALF_UP) + 0, (as_number, as_number)),
    "date": (_date, (as_text,)),
    "day_start": (lambda t: dates.german_time(dates.german_day(t)), (as_moment,)),
    "month_start": (_month_start, (as_moment, as_number)),
    "clock_change": (lambda t, month: dates.last_clock_change(t, int(month)), (as_moment, as_number)),
    "add_days": (lambda t, n: dates.add_days(t, int(n)), (as_moment, as_number)),
    "add_months": (lambda t, n: dates.add_months(t, int(n)), (as_moment, as_number)),
    "add_minutes": (lambda t, n: t + timedelta(minutes=int(n)), (as_moment, as_number)),
    "add_workdays": (_add_workdays, (as_moment, as_number)),
    "minutes": (lambda a, b: _in_minutes(b - a), (as_moment, as_moment)),
    "local": (lambda t, form: t.astimezone(dates.GERMANY).strftime(form), (as_moment, as_text)),
    "utc": (lambda t, form: t.astimezone(UTC).strftime(form), (as_moment, as_text)),
}


def _extreme(pick: Callable[..., Value]) -> Callable[[list[Value]], list[Value] | None]:
    def extreme(values: list[Value]) -> list[Value] | None:
        if set(map(type, values)) == {Dated}:
            return [pick(values, key=MOMENT)]
        for read in (as_moment, as_number):
            if all(read(value) is not None for value in values):
                return [pick(values, key=read)] if values else []
        return None

    return extreme


def _sum(values: list[Value]) -> list[Value] | None:
    numbers = [number for value in values if (number := as_number(value)) is not None]
    return [sum(numbers, Decimal(0))] if len(numbers) == len(values) else None


AGGREGATES: dict[str, Callable[[list[Value]], list[Value] | None]] = {
    "count": lambda values: [Decimal(len(values))],
    "distinct": lambda values: [Decimal(len(set(values)))],
    "sum": _sum,
    "min": _extreme(min),
    "max": _extreme(max),
    "first": lambda values: values[:1],
    "last": lambda values: values[-1:],
}
