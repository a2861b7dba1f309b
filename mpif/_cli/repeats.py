"""Flags that take one value, but are given several. The last value counts, so that a script can override a default."""

from collections import Counter
from contextvars import ContextVar
from typing import Any

from typer.core import TyperCommand

from .._core.errors import InputError
from .help import write_flags

INPUT_FILES = "--sites", "--distances", "--links", "--areas"  # dropping one of these would solve another problem
overridden: ContextVar[tuple[str, ...]] = ContextVar("overridden", default=())  # a warning for each such flag


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        write_flags(self.get_params(ctx), ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        counts = Counter(each for each in given if each.param_type_name == "option" and not each.multiple)
        repeated = [each for each, count in counts.items() if count > 1 and not getattr(each, "is_flag", False)]
        for name in (each.opts[0] for each in repeated if each.opts[0] in INPUT_FILES):
            raise InputError(f"{name} is given more than once, but takes one file; join the files into one")
        doubts = [f"{each.opts[0]} is given more than once" for each in repeated]
        for each in (each for each in set(given) if each.multiple and "=" in (each.metavar or "")):
            names = Counter(text.partition("=")[0].strip() for text in values[each.name] if each.name != "quota")
            doubts += [f"{each.opts[0]} sets {name} more than once" for name, count in names.items() if count > 1]
        overridden.set(tuple(f"{doubt}, and only the last value counts; give it once" for doubt in sorted(doubts)))
        return super().parse_args(ctx, args)
