"""Sums, exponentials, logarithms and powers, each in the form that loses the fewest digits.

Every rewriting is an identity. The probes only choose among them, and tell signs.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import reduce

import numpy as np

from lifedists._models.formulas.algebra import polynomials
from lifedists._models.formulas.algebra.polynomials import Terms, atoms_of
from lifedists._models.formulas.algebra.products import ONE, ZERO, Atom, Product, is_whole
from lifedists._models.formulas.algebra.sums import TOTAL_LOSS, exceeds, summed
from lifedists._models.formulas.probes import Probes
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr
from lifedists._numerics.graph.trigonometry import atan

_DEEPEST = 2  # logarithms within the search for a logarithm's form
_SATURATED = 7.0  # the log z beyond which 1 − e^−z is 1, and z might overflow
_SOUND = 3.0  # the `damage` of a value that is lost in neither tail
MARGIN = 0.15  # the gain in `damage` for which a longer form is worth its cost


def damage(value: Product) -> float:
    """The mean logarithm of the loss at the probes."""
    return float(np.mean(np.log(np.fmin(value.loss, TOTAL_LOSS))))


def _best(forms: Iterable[Product]) -> Product:
    """The form that loses least; of near equals, the first."""
    best, least = ZERO, math.inf
    for form in forms:
        if damage(form) < least - MARGIN:
            best, least = form, damage(form)
        if least < MARGIN:
            break
    return best


def _complementary(a: Product, b: Product) -> bool:
    return a.number == 1 and a.atom is not None and a.atom.complement == b


class Algebra:
    """The values of one formula."""

    def __init__(self, probes: Probes) -> None:
        self.probes, self.graph = probes, probes.graph
        self._known: dict[Hashable, Product] = {}
        self._meanings: dict[Atom, Product] = {}
        self._depth = 0

    def once(self, key: Hashable, make: Callable[[], Product]) -> Product:
        """What `make` gives, made once for each `key` so that equal values are one atom."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def plain(self, value: Expr, *sources: Product) -> Atom:
        """An atom of either sign, worked out from `sources`."""
        loss = reduce(np.maximum, (source.loss for source in sources))
        return Atom(self.graph.lift(0.0), value, any(s.varies for s in sources), loss, value)

    def probability(self, log: Expr, log_complement: Expr, *sources: Product) -> Product:
        """A probability that is known in both tails, worked out from `sources`."""
        like = self.plain(log, *sources)
        upper = Atom(log_complement, None, like.varies, like.loss)
        lower = Atom(log, None, like.varies, like.loss, None, (ONE, -upper.alone), upper.alone)
        upper.complement = lower.alone
        return lower.alone

    def as_probability(self, value: Product) -> Product:
        """A value that stays between 0 and 1 as one atom, so that later steps see it as a G."""
        simple = len(value.powers) == 1 and value.number == 1 and value.powers[0][0].logarithm
        if (
            simple
            or not value.varies
            or (value.atom and value.atom.complement and value.number == 1)
        ):
            return value
        if np.any(self.probes(value.parts(self.graph)[0]) <= 0) or exceeds(value, 1.0, self.probes):
            return value
        rest = self.add(ONE, -value)
        if damage(rest) > _SOUND or not np.any(self.probes(rest.value(self.graph)) < 1e-9):
            return value
        whole = self.probability(value.log(self.graph), rest.log(self.graph), value, rest)
        atom = whole.powers[0][0]
        assert atom.complement
        atom.complement.powers[0][0].terms = (rest,)
        self._meanings |= {atom: value, atom.complement.powers[0][0]: rest}
        return whole

    def spelt_out(self, value: Product) -> Product:
        """The value with `as_probability` undone, so that its factors can cancel."""
        for atom, meaning in reversed(self._meanings.items()):
            if (power := value.exponents.get(atom)) and (meaning.sign or is_whole(power)):
                value *= (meaning / atom.alone) ** power
        return value

    def add(self, *terms: Product) -> Product:
        """The sum."""
        common, rest = polynomials.factored(terms)
        if len(rest) < 2 or not all(math.isfinite(term.number) for term in rest):
            return common * Product(sum(term.number for term in rest))
        return common * self.once(("add", self._depth, *rest), lambda: _best(self._sums(rest)))

    def _sums(self, terms: Terms) -> Iterator[Product]:
        stages = []
        for common, rest in polynomials.expansions(terms):
            stages.append((common, rest))
            yield common * self._collected(rest)
            varying = [atom for atom in atoms_of(rest) if atom.varies]
            for chosen in (varying, atoms_of(rest)) if varying else ():
                yield common * self._collected(self._balanced(rest, chosen))
        for common, rest in stages if self._depth < _DEEPEST else ():
            if len(rest) == 2:
                yield from (common * form for form in self._differences(*rest))

    def _collected(self, terms: Terms) -> Product:
        """The sum as it stands, with one weight for each function of the time."""
        if any(term.varies for term in terms):
            weights: dict[Product, list[Product]] = {}
            for term in terms:
                varying = Product.of(1.0, (each for each in term.powers if each[0].varies))
                weights.setdefault(varying, []).append(term / varying)
            terms = [varying * self.add(*weight) for varying, weight in weights.items()]
        common, rest = polynomials.factored(terms)
        if len(rest) < 2:
            return common * (rest[0] if rest else ZERO)
        lead = rest[0].number
        rest = [Product(term.number / lead, term.powers) for term in rest]
        if len(rest) == 2 and any(map(_complementary, rest, rest[::-1])):
            return common * lead
        return common * lead * self.once(("sum", *rest), lambda: summed(rest, self.probes))

    def _balanced(self, terms: Terms, atoms: list[Atom]) -> Terms:
        """The terms, in each probability among `atoms` and its complement alike."""
        for atom in atoms:
            step = polynomials.common_step(term.exponents.get(atom, 0.0) for term in terms)
            complement = None
            if step and atom.complement and is_whole(step):
                step, complement = 1.0, atom.complement
            elif atom.varies and step and atom.logarithm and atom.logarithm.sign < 0:
                complement = self._rise(-step * atom.logarithm, atom.alone**step)
            if step and complement and complement.atom not in atoms:
                balanced = polynomials.homogenised(terms, atom, step, complement)
                terms = balanced if len(balanced) <= polynomials.MOST_TERMS else terms
        return terms

    def _differences(self, a: Product, b: Product) -> Iterator[Product]:
        """Forms of a + b that hold where the two nearly cancel."""
        if a.atom and a.atom.antilog and b.atom and b.atom.antilog:
            ratio = self.power(b.atom.antilog, Product(b.number / a.number))
            yield a.number * self.log(a.atom.antilog * ratio)
        for first, second in ((a, b), (b, a)):
            if first.atom and first.atom.tangent:
                share, other = -second.number / first.number, second.atom and second.atom.tangent
                if not second.powers and 0 < share < 1:
                    share, other = 1.0, Product(math.tan(share * math.pi / 2))
                if other and math.isclose(share, 1):
                    ours = first.atom.tangent
                    turn = self.add(ours, -other) / self.add(ONE, ours * other)
                    yield first.number * 2 / math.pi * self.arctan(turn)
        if a.sign * b.sign < 0:
            ratio = -b / a
            z = -self.log(ratio)
            if z.sign:
                yield a * self._rise(z, ratio) if z.sign > 0 else b * self._rise(-z, ratio**-1)
            else:
                yield a * z * self._mean_decay(z, ratio)

    def _rise(self, z: Product, decayed: Product) -> Product:
        """1 − e^−z for a positive z, given e^−z."""

        def make() -> Product:
            size = fn.minimum(z.value(self.graph), math.exp(_SATURATED))
            log = fn.minimum(z.log(self.graph), _SATURATED) - fn.log_ratio(size)
            return Atom(log, None, z.varies, z.loss, None, (ONE, -decayed), decayed).alone

        return self.once(("rise", z, decayed), make)

    def _mean_decay(self, z: Product, decayed: Product) -> Product:
        """(1 − e^−z) / z for any z, given e^−z. It is 1 at 0, where z itself may cancel."""

        def make() -> Product:
            log = _log_mean_decay(z.value(self.graph))
            # Its logarithm may cancel another's far out, so it must be needed to be chosen.
            loss = 2.0 if z.varies else 1.0
            return Atom(log, None, z.varies, loss, None, (z**-1, -decayed / z)).alone

        return self.once(("mean", z, decayed), make) if z.number else ONE

    def exp(self, z: Product) -> Product:
        """The exponential."""
        if not z.powers:
            return Product(float(np.exp(z.number)))
        if z.atom and z.atom.antilog:
            return self.power(z.atom.antilog, Product(z.number))
        unit = Product(-1.0, z.powers)

        def make() -> Product:
            log = unit.value(self.graph)
            loss = np.maximum(1.0, np.fmin(np.abs(self.probes(log)), 1.0) * z.loss)
            return Atom(log, None, z.varies, loss, logarithm=unit).alone

        return self.once(("exp", unit), make) ** -z.number

    def power(self, base: Product, exponent: Product) -> Product:
        """The power. One that is not a whole number needs a base that is not negative."""
        if not exponent.powers:
            whole = is_whole(exponent.number) or not base.powers
            return (base if whole else self._positive(base)) ** exponent.number
        if not base.number:
            return ZERO
        # G^(a + 1) is G^a G, which then shares a factor with G^a.
        parts = polynomials.expanded([exponent]) or []
        if len(parts) == 2 and not parts[0].powers and not exponent.varies:
            return self.power(base, parts[0]) * self.power(base, parts[1])
        return self.exp(exponent * self.log(base))

    def _positive(self, value: Product) -> Product:
        """A value that ought to be positive, as a product of atoms that are."""
        signed = (each for each in value.powers if each[0].linear is not None)
        doubtful = Product.of(math.copysign(1, value.number), signed)
        if doubtful == ONE:
            return value

        def make() -> Product:
            log = doubtful.log(self.graph)
            return Atom(log, None, doubtful.varies, doubtful.loss, terms=(doubtful,)).alone

        return value / doubtful * self.once(("positive", doubtful), make)

    def log(self, value: Product) -> Product:
        """The logarithm, to a relative error where the value's distance from 1 is known."""
        self._depth += 1
        found = self._log(value)
        self._depth -= 1
        return found

    def _log(self, value: Product) -> Product:
        if not value.powers:
            return Product(float(np.log(value.number)))
        if value.number == 1 and value.atom and value.atom.logarithm:
            return value.atom.logarithm
        return self.once(("log", self._depth, value), lambda: _best(self._logs(value)))

    def _logs(self, value: Product) -> Iterator[Product]:
        logs = []
        if value.sign > 0 and (value.atom is None or value.number != 1):
            logs = [power * self._log(atom.alone) for atom, power in value.powers]
            logs = polynomials.merged([Product(math.log(value.number)), *logs])
        if len(logs) == 1 or {each.sign for each in logs} in ({1}, {-1}):
            yield self.add(*logs)
        step = polynomials.common_step(value.exponents.values()) if value.sign > 0 else None
        step = step or 1.0
        root = value ** (1 / step)
        yield step * self._plain_log(root)
        if (excess := self.add(root, -ONE)).powers:
            yield step * self._log1p(excess, root)
        if logs:
            yield self.add(*logs)

    def _plain_log(self, value: Product) -> Product:
        def make() -> Product:
            atom = self.plain(log := value.log(self.graph), value)
            exact = value.atom and value.atom.value and not value.atom.value.args
            if value.varies or not exact:
                atom.loss = value.loss / np.fmin(np.abs(self.probes(log)), 1.0)
            if not value.varies and (signs := set(np.sign(self.probes(log)))) in ({1}, {-1}):
                size = (sign := float(signs.pop())) * log
                antilog = self._positive(value) ** sign
                return (
                    sign * Atom(fn.log(size), None, False, atom.loss, size, antilog=antilog).alone
                )
            atom.antilog = value
            return atom.alone

        return self.once(("plain log", value), make)

    def _log1p(self, excess: Product, value: Product) -> Product:
        """The logarithm of `value`, which is 1 + `excess`."""

        def make() -> Product:
            if excess.sign:
                odds = (excess if excess.sign > 0 else -excess / value).log(self.graph)
                size = Atom(fn.log_softplus(odds), None, value.varies, excess.loss)
                size.value, size.antilog = fn.softplus(odds), self._positive(value) ** excess.sign
                return excess.sign * size.alone
            log = self._plain_log(value)
            ratio = -_log_mean_decay(-log.value(self.graph))
            huge = fn.greater(-ratio, _SATURATED) if value.varies else None
            return excess * Atom(ratio, None, value.varies, terms=(log / excess,), huge=huge).alone

        return self.once(("log1p", excess), make)

    def arctan(self, z: Product) -> Product:
        """The arctangent."""
        if not z.powers:
            return Product(math.atan(z.number))
        if z.number < 0:
            return -self.arctan(-z)

        def make() -> Product:
            if z.sign:
                log = z.log(self.graph)
                share = self.probability(_log_angle(log), _log_angle(-log), z)
                share.powers[0][0].tangent = z
                return math.pi / 2 * share
            value = z.value(self.graph)
            share = self.probability(_log_cauchy(value), _log_cauchy(-value), z)
            return math.pi * self.add(share, Product(-0.5))

        return self.once(("arctan", z), make)


def _log_mean_decay(z: Expr) -> Expr:
    """log((1 − e^−z) / z), for z of either sign."""
    rising = fn.at_least(z, 0.0)
    return fn.where(rising, 0.0, -z) - fn.log_ratio((2 * rising - 1) * z)


def _log_angle(log_tangent: Expr) -> Expr:
    """The logarithm of an arctangent, in right angles."""
    moderate = fn.exp(fn.minimum(fn.maximum(log_tangent, -20.0), 40.0))
    return fn.log(atan(moderate) * (2 / math.pi)) + fn.minimum(log_tangent + 20, 0.0)


def _log_cauchy(z: Expr) -> Expr:
    """log(1/2 + arctan(z) / π)."""
    far = atan(-1 / fn.minimum(z, -1.0))
    return fn.log(fn.where(fn.greater(z, -1.0), math.pi / 2 + atan(z), far) / math.pi)
