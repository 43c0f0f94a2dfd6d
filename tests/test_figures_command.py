"""``epistrata figures`` and ``epistrata init``, on small notebooks of our own."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from epistrata.apps.cli import main
from epistrata.apps.execute import execute
from epistrata.paths import NOTEBOOKS


def write_notebook(path, file, content, then=""):
    code = f"import pathlib\npathlib.Path(output_dir, {file!r}).write_text({content!r})\n{then}"
    cells = [new_code_cell("output_dir = None", metadata={"tags": ["parameters"]}), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), path)


@pytest.fixture
def project(tmp_path, capsys):
    notebooks, out = tmp_path / "my {notebooks}", tmp_path / "out put"
    notebooks.mkdir()
    write_notebook(notebooks / "01_a.ipynb", "seir_table_1.csv", "first")

    def run(*options):
        status = main(["figures", "--notebooks", str(notebooks), "--out", str(out), *options])
        return status, "".join(capsys.readouterr())

    return notebooks, out, run


def test_only_what_is_stale_runs_again(project):
    notebooks, out, run = project
    write_notebook(notebooks / "02_b.ipynb", "old.csv", "b")
    assert "Running 2 of 2" in run()[1]
    assert "| Table 1 | [seir_table_1.csv]" in (out / "README.md").read_text()
    times = {path: path.stat().st_mtime_ns for path in out.iterdir()}
    assert "Nothing to do" in run()[1]
    assert times == {path: path.stat().st_mtime_ns for path in out.iterdir()}

    write_notebook(notebooks / "02_b.ipynb", "new.csv", "b")
    assert "Running 1 of 2" in run()[1]
    assert {path.name for path in out.glob("*.csv")} == {"seir_table_1.csv", "new.csv"}
    (out / "new.csv").unlink()
    assert "Running 1 of 2" in run()[1]


@pytest.mark.parametrize(
    ("fault", "said"), [("1 / 0", "ZeroDivisionError"), ("import os; os._exit(1)", "kernel")]
)
def test_a_failure_is_named_and_leaves_the_earlier_outputs(project, fault, said):
    notebooks, out, run = project
    run()
    write_notebook(notebooks / "01_a.ipynb", "seir_table_1.csv", "second", then=fault)
    status, message = run()
    assert status == 1 and "01_a.ipynb failed" in message and said in message
    assert (out / "seir_table_1.csv").read_text() == "first"


def test_a_users_file_is_replaced_only_on_request(project):
    _, out, run = project
    out.mkdir()
    (out / "seir_table_1.csv").write_text("mine")
    status, message = run()
    assert (status, (out / "seir_table_1.csv").read_text()) == (1, "mine") and "--overwrite" in message
    assert (run("--overwrite")[0], (out / "seir_table_1.csv").read_text()) == (0, "first")


def test_a_manifest_from_a_later_release_is_left_alone(project):
    _, out, run = project
    out.mkdir()
    (out / ".manifest.json").write_text(json.dumps({"format": 2}))
    assert "later release" in run()[1]
    assert len(list(out.iterdir())) == 1


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'country'"):
        execute(NOTEBOOKS / "00_start_here.ipynb", {"contry": "Iran"})


def test_init_copies_the_notebooks_and_keeps_the_users(tmp_path):
    (mine := tmp_path / "01_the_model.ipynb").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert mine.read_text() == "mine"
    assert {path.name for path in tmp_path.glob("*.ipynb")} == {
        path.name for path in NOTEBOOKS.glob("*.ipynb")
    }
    assert list(tmp_path.glob("solutions/*.ipynb"))
