import dataclasses
import math
import re

import pytest

from avoinv import InputError
from avoinv.flow.table.steps import STEPS
from avoinv.io import ReadOptions
from avoinv.operators import Kirchhoff
from avoinv.options import declared
from avoinv.steps import BalanceOptions, DemultipleOptions, MigrateOptions

KINDS = list(dict.fromkeys([ReadOptions, *(kind for step in STEPS for kind in step.options)]))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_every_field_is_declared_and_refuses_what_lies_outside_its_range(kind):
    assert list(declared(kind)) == [f.name for f in dataclasses.fields(kind) if f.kw_only]
    for name, option in declared(kind).items():
        wrong = [n for n in (option.above, option.below) if n is not None]
        wrong += [] if option.least is None else [option.least - 1]
        wrong += [] if option.most is None else [option.most + 1]
        wrong += [math.nan, math.inf, "text"] if option.kind in (int, float) else []
        wrong += ["neither"] if option.choices else []
        wrong += [(1.0,) * 7] if option.kind is tuple and "..." not in option.form else []
        for value in wrong:
            with pytest.raises(InputError, match=f"--{name.replace('_', '-')} must be"):
                kind(**{name: value})


def test_the_docstring_lists_each_option_with_its_range_and_unit():
    assert re.search(r"margin: How much .* From 0.5 to 50 percent", DemultipleOptions.__doc__)


def test_lists_are_read_as_people_type_them():
    options = declared(BalanceOptions)
    assert options["terms"].parse(" source, channel,") == ("source", "channel")
    assert options["window"].parse("1, 2.5") == options["window"].parse([1, 2.5]) == (1, 2.5)
    assert options["window"].parse("") is None


def test_the_command_and_the_operator_migrate_alike_by_default():
    for name in "aperture", "max_dip":
        assert getattr(MigrateOptions(), name) == Kirchhoff.__init__.__kwdefaults__[name]
