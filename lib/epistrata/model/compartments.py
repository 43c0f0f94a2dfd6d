"""A disease as a table of flows between named compartments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..solver.flows import FlowTable, reachable
from .base import Value
from .checks import NON_NEGATIVE, Array, instance, unknown, warn
from .drawing import draw
from .groups import ByGroup, Frozen, Groups, freeze, per_group

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_COMPARTMENTS = 100
RESERVED = ("infected", "dosed", "prevalence")  # a run has tables of these names
Pair = tuple[str, str]


class Disease(Value):
    """What a model needs of a disease: its ``table``, and a way to give its values to other groups."""

    if TYPE_CHECKING:

        @property
        def table(self) -> Compartments: ...
        @property
        def compartments(self) -> Any: ...
        def by_group(self, groups: Groups) -> dict[Any, Array]: ...
        def with_values(self, values: Mapping[Any, ByGroup]) -> Self: ...

    def plot(self) -> Figure:
        """Draw the flow diagram, with the equations beneath it. A notebook shows this for a disease."""
        return draw(self)

    def _ipython_display_(self) -> None:
        self.plot()._ipython_display_()  # type: ignore[attr-defined]


class Shape(NamedTuple):
    """A table without its rates. Diseases of one shape can be solved in one batch."""

    names: tuple[str, ...]  # the compartments, and last the immune one if no flow names it
    infections: tuple[Pair, ...]
    flows: tuple[Pair, ...]
    infectious: tuple[str, ...]
    immune: str
    has_births: bool

    @property
    def susceptible(self) -> list[str]:
        """The compartments whose people can be infected."""
        return [source for source, _ in self.infections]

    @property
    def cases(self) -> list[str]:
        """The compartments whose people are infectious, or can become so without another infection."""
        cases = set(self.infectious)
        for _ in self.names:
            cases |= {source for source, target in self.flows if target in cases}
        return [name for name in self.names if name in cases]

    @property
    def refilled(self) -> set[str]:
        """The susceptible compartments that people can enter."""
        entered = {target for _, target in (*self.flows, *self.infections)}
        if self.has_births:
            entered.add(self.names[0])
        return set(self.susceptible) & entered


def _by_name(values: Any, argument: str, example: str) -> tuple[tuple[Any, Frozen], ...]:
    items = instance(values, Mapping, argument, example).items()
    return tuple((key, freeze(value, f"{argument}[{key!r}]", NON_NEGATIVE)) for key, value in items)


def _is_positive(value: Frozen) -> bool:
    """In any group."""
    return any(value.values()) if isinstance(value, Mapping) else bool(np.any(value))


def _check_pairs(pairs: Iterable[Any], argument: str, example: str) -> None:
    for pair in pairs:
        if not (isinstance(pair, tuple) and len(pair) == 2 and all(isinstance(n, str) and n for n in pair)):
            raise ValueError(f"{argument} has {pair!r}; name two compartments, as in {example}.")
        if pair[0] == pair[1]:
            raise ValueError(f"{argument} leads from {pair[0]!r} to itself; name two compartments.")


class Compartments(Disease):
    """Any disease: who can be infected, where people go from there, and who infects.

    Every number is one value or one for each group.

    Args:
        infection: ``{susceptible compartment: where infection takes them}``. Everybody starts in the first.
        flows: ``{(from, to): rate a day}``. The mean stay in a compartment is 1 over its rates' sum.
        infectiousness: ``{compartment: factor on its contact rates}``. ``simulate(infectious=)`` and
            imports go to the first. Prevalence and its peak are of all of these, unweighted. One whose
            factor is 0 counts as not named.
        susceptibility: ``{susceptible compartment: factor on the force of infection}``; 1 unless given.
        birth_rate: People die at this rate a day in every compartment, and as many are born into the first.
            That empties a compartment of the dead too, so it no longer counts all deaths so far.
        immune: Where ``immune=`` and, by default, vaccines put people. Name a susceptible compartment
            for a leaky vaccine. By default it is "R", which stands apart if no flow names it.

    >>> import epistrata as ep
    >>> disease = ep.Compartments(
    ...     infection={"S": "I"},
    ...     flows={("I", "R"): 0.18, ("I", "H"): 0.02, ("H", "R"): 0.1},
    ...     infectiousness={"I": 1},
    ... )
    >>> ep.Model(disease, ep.Population({"all": 1}), [[0.5]])
    <SIRH model: 1 groups, R0 = 2.50>
    """

    _infection: tuple[Pair, ...]
    _flows: tuple[tuple[Pair, Frozen], ...]
    _infectiousness: tuple[tuple[str, Frozen], ...]
    _susceptibility: tuple[tuple[str, Frozen], ...]
    birth_rate: Frozen
    _immune: str | None

    def __init__(
        self,
        *,
        infection: Mapping[str, str],
        flows: Mapping[Pair, ByGroup],
        infectiousness: Mapping[str, ByGroup],
        susceptibility: Mapping[str, ByGroup] | None = None,
        birth_rate: ByGroup = 0,
        immune: str | None = None,
    ) -> None:
        self._set(
            _infection=tuple(instance(infection, Mapping, "infection", "{'S': 'E'}").items()),
            _flows=_by_name(flows, "flows", "{('I', 'R'): 0.2}"),
            _infectiousness=_by_name(infectiousness, "infectiousness", "{'I': 1}"),
            _susceptibility=_by_name(
                {} if susceptibility is None else susceptibility, "susceptibility", "{'V': 0.3}"
            ),
            birth_rate=freeze(birth_rate, "birth_rate", NON_NEGATIVE),
            _immune=None if immune is None else instance(immune, str, "immune", "'V'"),
        )
        _check_pairs(self._infection, "infection", "{'S': 'E'}, and let any branches leave from E")
        _check_pairs(self.flows, "flows", "{('I', 'R'): 0.2}")
        self._check_names()
        self._check_course()
        for name in self._never_entered():
            if name not in (*self.infection, self.shape.infectious[0]):
                warn(
                    f"Nothing leads into {name!r}, so it stays empty. Check its spelling; if it is for the "
                    f"vaccinated, give immune={name!r}. Births go to the first compartment of `infection`."
                )

    def _never_entered(self) -> list[str]:
        entered = {self.immune, *(target for _, target in (*self._infection, *self.flows))}
        return [name for name in self.compartments[1:] if name not in entered]

    def warn_if_vaccine_is_unused(self, into: str = "") -> None:
        """Warn where the immune go to R by default, though the table seems to have a place for them."""
        for name in self._never_entered():
            if self._immune is None and name in self.infection and name != into:
                warn(
                    f"The immune and the vaccinated go to 'R', and {name!r} stays empty. Make the disease "
                    f"with immune={name!r} to send them there, or with immune='R' to keep this result."
                )

    def _check_names(self) -> None:
        if not self._infection:
            raise ValueError("infection is empty, so nobody can be infected; give one, as in {'S': 'I'}.")
        if len(self.compartments) > MAX_COMPARTMENTS:
            raise ValueError(
                f"The table has {len(self.compartments)} compartments; keep to {MAX_COMPARTMENTS}."
            )
        taken = {name: name for name in RESERVED}
        for name in dict.fromkeys(self.shape.names):
            if (other := taken.get(name.casefold())) is not None:
                raise ValueError(f"A run could not tell the compartment {name!r} from {other!r}; rename it.")
            taken[name.casefold()] = name
        for argument, names, known in [
            ("infectiousness", self.infectiousness, self.compartments),
            (
                "susceptibility, which takes the keys of `infection`",
                dict(self._susceptibility),
                self.infection,
            ),
            ("immune", {self.immune} - {"R"}, self.compartments),
        ]:
            for name in names:
                if name not in known:
                    raise unknown(name, known, f"In {argument}, the compartment")

    def _check_course(self) -> None:
        (first, infected), cases = self._infection[0], self.shape.cases
        if infected not in cases:
            raise ValueError(
                f"Nobody is infectious: no flows lead from {infected!r} to a compartment whose "
                "infectiousness is above 0. Name one, as in {'I': 1}, and check the flows' spelling."
            )
        if first in cases:
            raise ValueError(
                f"Everybody starts in {first!r}, which is infectious or leads there without an infection. "
                "List the susceptible first, and give cases from outside as simulate(imports=...)."
            )

    @property
    def infection(self) -> dict[str, str]:
        """Where infection takes the people of each susceptible compartment."""
        return dict(self._infection)

    @property
    def flows(self) -> dict[Pair, Frozen]:
        """The rate of each flow, a day."""
        return dict(self._flows)

    @property
    def infectiousness(self) -> dict[str, Frozen]:
        """The factor on the contact rates of each infectious compartment."""
        return dict(self._infectiousness)

    @property
    def susceptibility(self) -> dict[str, Frozen]:
        """The factor on the force of infection in each susceptible compartment."""
        return dict.fromkeys(self.infection, 1.0) | dict(self._susceptibility)

    @property
    def immune(self) -> str:
        """The compartment of those who are immune at the start, and by default of the vaccinated."""
        return self._immune or "R"

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        """The names: the susceptible first, and then in the order in which the table has them."""
        named = [*self.infection, *self.infection.values(), *(name for pair in self.flows for name in pair)]
        return tuple(dict.fromkeys(named))

    @property
    def table(self) -> Compartments:
        """Itself. SIS, SIR and SEIR give theirs under this name."""
        return self

    @cached_property
    def shape(self) -> Shape:
        """The table without its rates."""
        names = tuple(dict.fromkeys([*self.compartments, self.immune]))
        infectious = tuple(name for name, factor in self._infectiousness if _is_positive(factor))
        return Shape(
            names, self._infection, tuple(self.flows), infectious, self.immune, _is_positive(self.birth_rate)
        )

    def _arguments(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in ("infection", "flows", "infectiousness", "birth_rate")}
        return given | {"susceptibility": dict(self._susceptibility), "immune": self._immune}

    def replace(self, **changes: Any) -> Compartments:
        """The disease with some arguments changed, as in ``flows=disease.flows | {("H", "R"): 0.2}``."""
        return Compartments(**self._arguments() | changes)

    def by_group(self, groups: Groups) -> dict[Any, Array]:
        """Each number spelt out for these groups, under ``(argument, key)`` or "birth_rate"."""
        return {"birth_rate": per_group(self.birth_rate, groups, "birth_rate", NON_NEGATIVE)} | {
            (argument, key): per_group(value, groups, f"{argument}[{key!r}]", NON_NEGATIVE)
            for argument in ("flows", "infectiousness", "susceptibility")
            for key, value in getattr(self, argument).items()
        }

    def with_values(self, values: Mapping[Any, ByGroup]) -> Compartments:
        """The reverse of ``by_group``."""
        changes = {
            argument: {key: values[argument, key] for key in getattr(self, argument)}
            for argument in ("flows", "infectiousness", "susceptibility")
        }
        return self.replace(birth_rate=values["birth_rate"], **changes)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self._arguments().items() if value not in (0, None, {})}
        return f"Compartments({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


def kind_of(disease: Disease) -> str:
    """A short name, such as "SEIR", or "7-compartment" where the names would run together."""
    if not isinstance(disease, Compartments):
        return type(disease).__name__
    names = disease.compartments
    return "".join(names) if max(map(len, names)) == 1 else f"{len(names)}-compartment"


def table_for(name: str, disease: Disease) -> str:
    """The run's table that a name stands for. With no compartment "I", that name means all the infectious."""
    return "prevalence" if name == "I" and "I" not in disease.compartments else name


@lru_cache(maxsize=256)
def flow_table(disease: Disease, groups: Groups) -> FlowTable:
    """The disease as arrays for these groups."""
    if disease is not disease.table:
        disease.by_group(groups)  # so that an error names the user's argument
    shape, values = disease.table.shape, disease.table.by_group(groups)
    place, nobody = shape.names.index, np.zeros(len(groups))
    table = FlowTable(
        flows=np.array([(place(a), place(b)) for a, b in shape.flows], dtype=np.intp).reshape(-1, 2),
        rates=np.array([values["flows", pair] for pair in shape.flows]).reshape(-1, len(groups)),
        infections=np.array([(place(a), place(b)) for a, b in shape.infections], dtype=np.intp),
        susceptibility=np.array([values["susceptibility", name] for name in shape.susceptible]),
        infectiousness=np.array([values.get(("infectiousness", name), nobody) for name in shape.names]),
        births=values["birth_rate"],
        is_case=np.isin(shape.names, shape.cases),
        immune=place(shape.immune),
    )
    paths = reachable(table.transitions.swapaxes(1, 2) > 0)
    for group, compartment in np.argwhere(~paths[:, :, ~table.is_case].any(axis=2)):  # the first, if any
        raise ValueError(
            f"In the group {groups[group]!r}, those in {shape.names[compartment]!r} never stop being cases, "
            "so R0 would be infinite. Check the flows' spelling, and give them one that leads to recovery or "
            "death, however slow."
        )
    if not table.infectious_days[0].any():
        raise ValueError("Nobody is infectious in any group; give an infectiousness and flows above 0.")
    return table
