import json

import pytest
from matplotlib.image import imread

from kalsync.cli.main import main
from kalsync.model import CheckError
from kalsync.sim import experiments
from kalsync.sim.experiments.study import judge


@pytest.fixture
def reproduce(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["reproduce", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def small_paper(study):
    with study.figure("line", "A line") as (axes,):
        axes.plot([0, 1])
    yield judge("It rises", paper="yes", measured=f"{study.rng.random()}", holds=True)
    yield judge("It falls", paper="yes", measured="it rose", holds=False, why="It is a ramp.")


@pytest.fixture
def as_gal(monkeypatch):
    return lambda paper: monkeypatch.setitem(experiments._EXPERIMENTS, "gal", paper)


def test_a_quick_run_prints_one_json_object_and_leaves_its_plots(reproduce, tmp_path):
    folder = tmp_path / "new" / "plots"
    status, out, _ = reproduce("sun", "--quick", "--out", folder, "--json")

    report = json.loads(out)
    assert (status, report["name"], report["quick"]) == (0, "sun", True)
    assert {claim["holds"] for claim in report["claims"]} == {True, False}
    for claim in report["claims"]:
        assert list(claim) == ["claim", "paper", "measured", "holds", "why"]
        assert ("may be chance" in claim["why"]) != claim["holds"]
    assert sorted(report["plots"]) == sorted(map(str, folder.iterdir()))
    assert all(imread(plot).std() > 0.05 for plot in report["plots"])


def test_a_claim_that_fails_is_printed_with_its_cause_and_is_no_error(reproduce, as_gal, tmp_path):
    as_gal(small_paper)
    status, out, _ = reproduce("gal", "--out", tmp_path)
    assert status == 0
    assert "measured  it rose\nholds     no\nwhy       It is a ramp.\n" in out
    assert out.endswith(f"1 of 2 claims hold. The plots:\n  {tmp_path / 'gal-line.png'}\n")


def test_the_seed_fixes_the_figures(reproduce, as_gal, tmp_path):
    as_gal(small_paper)
    first, again, other = (reproduce("gal", "--out", tmp_path, "--seed", n) for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["kalman"], "must be one of gal, lindbom, aghamohammadi, haza, sun, not 'kalman'"),
        (["gal", "--seed", "-1"], "the seed must be a whole number from 0"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(reproduce, tmp_path, arguments, message):
    status, out, err = reproduce(*arguments, "--out", tmp_path / "plots")
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err


def test_a_file_in_the_folders_place_is_refused_and_kept(reproduce, tmp_path):
    (taken := tmp_path / "taken").write_text("mine")
    status, _, err = reproduce("gal", "--out", taken)
    assert (status, taken.read_text()) == (2, "mine")
    assert f"{taken}: it is not a folder" in err


def test_a_run_that_stops_half_way_leaves_no_plot(reproduce, as_gal, tmp_path):
    def failing_paper(study):
        yield from small_paper(study)
        raise CheckError("stopped")

    as_gal(failing_paper)
    status, out, _ = reproduce("gal", "--out", tmp_path / "plots")
    assert (status, out, list(tmp_path.iterdir())) == (1, "", [])
