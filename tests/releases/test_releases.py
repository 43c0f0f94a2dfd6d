"""Programs written against a release keep working. ``recorder.py`` noted what each offers."""

import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pickles
import pytest
import recorder

from epistrata.apps.cli import main
from epistrata.apps.runner.manifest import Folder

RECORDS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.json"))
}
FIRST_NAMES = RECORDS["a869a3a"]["names"]
# With no rates named, country_model still takes the refitted ones (see the results), and now warns.
FIRST_NAMES["epistrata.country_model"].remove("*, rates='refitted'")
# The readers now list the options that they used to pass on.
for reader in ("read_cases", "read_population"):
    FIRST_NAMES[f"epistrata.{reader}"][-1:] = [f"*, {name}=None" for name in ("sheet", "encoding", "decimal")]
SEARCHED = ("refit", "Kenya')", "least_", "allocate", "herd", "fit_outbreak")


def entries(section):
    return [
        pytest.param(key, value, id=f"{commit}-{key}")
        for commit, record in RECORDS.items()
        for key, value in record.get(section, {}).items()
    ]


@pytest.mark.parametrize("commit", RECORDS)
def test_every_name_takes_its_arguments_in_the_same_places_with_the_same_defaults(commit):
    now, then = recorder.names(), RECORDS[commit]["names"]
    assert not then.keys() - now.keys()
    for name, arguments in then.items():
        positional = [argument for argument in arguments if argument[0] != "*"]
        assert now[name][: len(positional)] == positional, name
        assert set(arguments) <= set(now[name]), name
        assert all("=" in added or "**" in added for added in set(now[name]) - set(arguments)), name


@pytest.mark.parametrize(("_", "paths"), entries("imports"))
def test_every_import_path_leads_to_the_same_name(_, paths):
    for path in paths:
        module, name = path.split(":")
        found = getattr(__import__(module, fromlist=[name]), name)
        if name in recorder.ep.__all__:
            assert found is pkgutil.resolve_name(f"epistrata:{name}"), path


@pytest.mark.parametrize(("command", "flags"), entries("flags"))
def test_every_flag_remains(command, flags, capsys):
    for flag in set(flags) - {"--help"}:
        with pytest.raises(SystemExit):
            main([command, flag, "1", "--no-such-flag", "Kenya"])
        assert flag not in capsys.readouterr().err.partition("unrecognized arguments:")[2].split()


@pytest.mark.parametrize("commit", RECORDS)
def test_every_notebook_keeps_its_name_and_parameters(commit):
    now = recorder.notebook_parameters()
    for name, parameters in RECORDS[commit]["notebooks"].items():
        assert set(parameters) <= set(now[name]), name


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("expression", "values"), entries("results"))
def test_results_are_unchanged(expression, values):
    if "least_restrictive_plan" in expression:  # a search may find a cheaper plan, but no dearer one
        assert 0.99 * values[0] <= recorder.result(expression)[0] <= values[0]
        return
    is_searched = any(word in expression for word in SEARCHED)
    tolerance = 1e-3 if is_searched else 1e-6  # a search comes to rest within about 1e-4 of its optimum
    np.testing.assert_allclose(recorder.result(expression), values, tolerance, 1e-9)


def test_a_rollout_with_waning_gives_the_results_of_04279dc():
    ep = recorder.ep
    model = ep.published_model("seir", "Germany").with_disease(ep.SEIR(4.6, 5, immune_days=180))
    run = model.simulate(540, vaccination=ep.Rollout(0.005, uptake=0.8))
    results = [run.peak, run.removed, run.infected, run.unused_doses]
    np.testing.assert_allclose(results, [0.053375482, 0.62305669, 1.5523407, 1.9197626], rtol=1e-6)


@pytest.mark.parametrize("commit", RECORDS)
def test_make_figures_keeps_the_names_of_its_files(commit):
    """``.ci/run`` runs ``make figures`` first. Other files in the folder, such as leftovers, do not count."""
    folder = Folder(recorder.TREE / "figures", overwrite=False)
    for path in recorder.TREE.glob("notebooks/[0-9]*.ipynb"):
        if not folder.entries.get(path.name, {}).get("stamp"):
            pytest.skip("needs a run of make figures")
    written = {file for entry in folder.entries.values() for file in entry["files"]}
    assert set(RECORDS[commit]["files"]["figures"]) - written - {".manifest.json"} == set()


def test_a_report_keeps_the_names_of_its_files():
    released = {name for record in RECORDS.values() for name in record["files"].get("report", ())}
    assert released <= set(recorder.files("report", "Kenya"))


def test_a_loaded_population_still_equals_one_made_of_its_counts():
    kenya = recorder.ep.load_population("Kenya")
    assert kenya == recorder.ep.Population(kenya.counts, name="Kenya")


def stored(kind):
    """Each value of this kind that a release pickled, before and after use."""
    return [
        pytest.param(path, state, name, id=f"{path.stem}-{state}-{name}")
        for path in sorted(Path(__file__).parent.glob("*.pickle"))
        for state in ("new", "used")
        for name in getattr(pickles, kind)()
    ]


@pytest.mark.parametrize(("path", "state", "name"), stored("models"))
def test_a_pickled_model_loads_as_the_same_model(path, state, name):
    loaded = pickle.loads(path.read_bytes())[state]["models"][name]
    expected = pickles.models()[name]
    schedule = {60: recorder.ep.Policy("half", 0.5)}

    assert repr(loaded) == repr(expected)
    assert loaded.disease == expected.disease
    assert loaded == loaded.with_disease(loaded.disease)
    np.testing.assert_allclose(loaded.contact_rates, expected.contact_rates, 1e-12)
    np.testing.assert_allclose(
        loaded.simulate(schedule=schedule).total, expected.simulate(schedule=schedule).total, 1e-9
    )


@pytest.mark.parametrize(("path", "state", "name"), stored("policies"))
def test_a_pickled_policy_loads_as_the_same_policy(path, state, name):
    loaded = pickle.loads(path.read_bytes())[state]["policies"][name]
    expected = pickles.policies()[name]
    kenya = pickles.models()["settings"]

    assert loaded == expected
    assert kenya.under(loaded).r0 == kenya.under(expected).r0
