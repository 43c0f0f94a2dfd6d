"""A scenario in words: its table of results, and the Python that gives it."""

import html

from ...model.burden import Burden
from ...values.ages import DECADES
from ...values.policy import POLICIES
from ...values.population import Population
from .outcome import Outcome
from .settings import ORDERS, PAPERS_SHARES, SCALED, Settings

_FEWEST_PEOPLE = 101  # a smaller total is taken for shares


def _cells(burden: Burden) -> dict[str, str]:
    run, (deaths, _, ward, icu) = burden.run, burden.summary
    total = run.model.population.total

    def both(share: float, digits: int = 2) -> str:
        return f"{share:.{digits}%}" + (f" · {share * total:,.0f} people" if total >= _FEWEST_PEOPLE else "")

    return {
        "Peak infectious": both(run.peak),
        "Day of the peak": f"{run.peak_day:.0f}",
        "Infected in all": both(run.infected),
        "Deaths": both(deaths, 3),
        "Most ward beds": both(ward, 3),
        "Most intensive-care beds": both(icu, 3),
    }


def summary_html(outcome: Outcome) -> str:
    """The scenario beside the uncontained run, in percent and in people."""
    ours, free, model = _cells(outcome.scenario), _cells(outcome.uncontained), outcome.scenario.run.model
    rows = "".join(f"<tr><th>{name}</th><td>{ours[name]}</td><td>{free[name]}</td></tr>" for name in ours)
    return (
        f'<b>{html.escape(repr(model)[1:-1])}</b><table style="width:100%;text-align:left;line-height:1.5">'
        f"<tr><th></th><th>This scenario</th><th>Uncontained</th></tr>{rows}</table>"
    )


def _people(settings: Settings) -> str:
    if isinstance(settings.place, Population):
        return f"ep.Population({settings.place.counts.to_dict()}, name={settings.place.name!r})"
    country = settings.place.removesuffix(PAPERS_SHARES)
    if country == settings.place:
        return f"ep.load_population({country!r})"
    shares = f"ep.published_population({country!r}, paper={settings.paper!r})"
    return f"{shares}.scaled(ep.load_population({country!r}, 2019).total)"


def python_code(settings: Settings) -> str:
    """A script that ends with this scenario in ``run`` and ``burden``."""
    base, survey = f"ep.published_model({settings.rates!r}, people)", ""
    if settings.rates == "survey-based":
        country = str(settings.place).removesuffix(PAPERS_SHARES)
        survey = f", contacts=ep.load_contacts({country!r}, bands=ep.DECADES)"
    if not settings.is_further_fit:
        base = f"ep.country_model(people, {settings.kind!r}, rates={settings.rates!r}{survey})"

    def policy(name: str) -> str:
        if name in POLICIES or name in SCALED:
            return f"ep.POLICIES[{name!r}]" if name in POLICIES else f"model.policy_for_r0({SCALED[name]})"
        factors = settings.policy(name, settings.base_model).factors
        return f"ep.Policy({name!r}, {factors[factors < 1].to_dict()})"

    arguments = [f"{name}={value!r}" for name, value in settings.start.items()]
    if settings.immune:
        uneven = settings.immune if isinstance(settings.immune, tuple) else ()
        arguments.append(f"immune={dict(zip(DECADES, uneven, strict=False)) or settings.immune}")
    if settings.doses_per_day:
        order, start = ORDERS[settings.order], settings.rollout_start
        arguments.append(f"vaccination=ep.Rollout({settings.doses_per_day}, order={order}, start={start})")
    return "\n".join(
        [
            "import epistrata as ep\n",
            f"people = {_people(settings)}",
            f"model = {base}",
            f"model = model.with_disease(ep.{settings.disease!r}).with_r0({settings.r0})",
            "schedule = {",
            *(f"    {day}: {policy(name)}," for day, name in sorted(settings.schedule)),
            "}",
            f"run = model.simulate({', '.join(arguments)}, schedule=schedule)",
            "burden = ep.Burden(run, ep.covid_severity())",
        ]
    )
