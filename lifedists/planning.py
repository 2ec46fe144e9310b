"""Planning a test before there are data. Every plan has a ``check`` that simulates it."""

from lifedists._planning.accelerated import AcceleratedTest, accelerated
from lifedists._planning.life_tests import Demonstration, LifeTest, demonstration, life_test
from lifedists._planning.removals import Removals, removals
from lifedists._planning.results import PlanCheck

__all__ = [
    "AcceleratedTest",
    "Demonstration",
    "LifeTest",
    "PlanCheck",
    "Removals",
    "accelerated",
    "demonstration",
    "life_test",
    "removals",
]
