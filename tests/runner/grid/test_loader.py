"""Grids as people type them."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from launches import ROOT, SMALL, write

from runner.errors import GridError
from runner.grid import limits
from runner.grid.loader import read_grid
from runner.tuning.launch import TuningLaunch

pytestmark = pytest.mark.usefixtures("here")

LINES = {"algorithms": "de", "functions": "sphere", "dimensions": "10", "seeds": "2", "budget": "1000"}


def grid_file(**changes):
    lines = (f"{key}: {value}" for key, value in (LINES | changes).items() if value is not None)
    Path("g.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "g.yaml"


def cells(**changes):
    return list(read_grid(grid_file(**changes)).seeds)


def keys(grid):
    return {cell.key: seeds for cell, seeds in grid.seeds.items()}


def faults(path):
    with pytest.raises(GridError) as caught:
        read_grid(path)
    return str(caught.value).splitlines()


@pytest.mark.parametrize(
    ("typed", "budget"),
    [
        *((typed, 3_000_000) for typed in ("3e6", "3.0e6", "3E+6", "3_000_000", '"3000000"', "3000000.0")),
        *((typed, 100_000) for typed in ("10000*D", "10000 * d", "1e4*D", "D*10_000", "10000 × D", "1e4D")),
        ("D", 10),
        ("2.5*D", 25),
        ("0100", 100),
    ],
)
def test_budgets(typed, budget):
    assert cells(budget=typed)[0].budget == budget


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("90", 90), ("2h", 7200), ("1.5 min", 90), ("1h30m", 5400), ("1:00:30", 3630), ("2 Days", 172800)],
)
def test_timeouts(typed, seconds):
    assert read_grid(grid_file(timeout=typed)).timeout == seconds


def test_spaces_pasted_from_a_web_page():
    pasted = cells(algorithms="\n\u00a0\u00a0-\u00a0name:\u00a0de", budget="100\u2009*\u2009D")
    assert [cell.key for cell in pasted] == [cells()[0].key]


def test_names_in_any_spelling():
    typed = cells(
        algorithms="[DESP, {Name: DEahcSPX, cr: 1e-1, Strategy: BEST/1}]", functions="[Schwefel 2.26, F5]"
    )
    clean = cells(
        algorithms="[desp, {name: deahcspx, CR: 0.1, strategy: best/1}]", functions="[f6, rastrigin]"
    )
    assert [(str(cell), cell.key) for cell in typed] == [(str(cell), cell.key) for cell in clean]
    assert str(typed[-1]) == "deahcspx(CR=0.1, strategy=best/1) on rastrigin at D=10"


def test_target_seeds_and_suites():
    grid = read_grid(grid_file(target="1e-8", seeds="[7, 3]", functions="paper"))
    assert {(cell.target, seeds) for cell, seeds in grid.seeds.items()} == {(1e-8, (7, 3))}
    assert len(grid.seeds) == 15
    assert list(read_grid(grid_file(seeds=3)).seeds.values()) == [(0, 1, 2)]


def test_sweeps_get_distinct_labels():
    entries = """
  - {name: desp, label: blocks, selection: partition, partition_size: [5, 25]}
  - {name: de, F: [0.5, 1], population_size: [2*D]}
  - {name: ade, label: 1.10}"""
    found = cells(algorithms=entries)
    assert [cell.algorithm.label for cell in found] == [
        "blocks(partition_size=5)",
        "blocks(partition_size=25)",
        "de(F=0.5, population_size=2*D)",
        "de(F=1, population_size=2*D)",
        "1.10",
    ]
    expected = {"population_size": 20, "F": 1.0, "CR": 0.9, "strategy": "rand/1", "repair": "reflect"}
    assert json.loads(found[3].algorithm.params) == expected | {"measure": False}


def test_a_function_can_have_its_own_dimensions_and_seeds():
    entries = "[sphere, {name: sphere, dimensions: [2, 3], seeds: 1}, lsgo_f13]"
    grid = read_grid(grid_file(functions=entries))
    found = [(cell.function.dimension, len(seeds)) for cell, seeds in grid.seeds.items()]
    assert found == [(10, 2), (2, 1), (3, 1), (905, 2)]


def test_dimensions_may_be_left_out_where_they_are_known():
    found = cells(functions="[lsgo_f1, {name: sphere, bounds: [[0, 1], [-1, 2]]}]", dimensions=None)
    assert [cell.function.dimension for cell in found] == [1000, 2]


def test_function_labels_name_what_tells_them_apart():
    entries = "[sphere, {name: sphere, bounds: [-1,1]}, {name: f5, bounds: [-5, 5]}, {name: f3, shift: yes}]"
    labels = [cell.function.label for cell in cells(functions=entries)]
    assert labels == ["sphere", "sphere on [-1, 1]", "rastrigin", "ackley(shift=true)"]


def test_the_plain_function_runs_once_beside_its_instances_and_claims_none():
    found = cells(functions="{name: sphere, shift: [false, true], instance: [1, 2]}")
    assert [cell.function.label for cell in found] == [
        "sphere(shift=false)",
        "sphere(shift=true, instance=1)",
        "sphere(shift=true, instance=2)",
    ]
    assert found[0].key == cells()[0].key


def test_algorithms_as_their_papers_spell_them():
    found = cells(algorithms="[L-SHADE, SHADE-ILS, DE-ahc-SPX]")
    assert [cell.algorithm.label for cell in found] == ["lshade", "shade_ils", "deahcspx"]


def test_anchors_and_merge_keys():
    text = """
    common: &common {population_size: 40, F: 0.7}
    algorithms:
      - &first {<<: *common, name: de}
      - <<: [{F: 0.1}, *first]
        name: desp
    my_functions: &mine [sphere]
    functions: *mine
    dimensions: &sizes [2, 3]
    seeds: *sizes
    budget: 100
    """
    algorithms = [
        {"name": "de", "population_size": 40, "F": 0.7},
        {"name": "desp", "population_size": 40, "F": 0.1},
    ]
    plain = SMALL | {"algorithms": algorithms, "dimensions": [2, 3], "seeds": [2, 3], "budget": 100}
    assert keys(read_grid(write("g.yaml", text))) == keys(read_grid(plain))


@pytest.mark.parametrize(
    ("name", "merged", "meant"),
    [
        ("two", "<<: {F: 5}, f: 7", "F: 5, f: 7"),
        ("two", "<<: [{f: 7}, {F: 5}]", "F: 5, f: 7"),
        ("any", "<<: {F: 5}, f: 7", "F: 5, f: 7"),
        ("any", "<<: {options: {<<: {A: 1}, a: 2}}", "options: {A: 1, a: 2}"),
        ("one", "<<: {step_size: 5}, STEP_SIZE: 7", "step_size: 7"),
        ("one", "<<: {step_size: 5}, stepSize: 7", "step_size: 7"),
        ("one", "<<: [{Step_size: 7}, {step_size: 5}]", "step_size: 7"),
        ("one", "<<: [{<<: {stepSize: 3}, Step_size: 7}, {step_size: 5}]", "step_size: 7"),
        ("one", "<<: {label: a, maximize: true}, Label: b, Maximize: false", "label: b"),
    ],
)
def test_a_merged_key_is_overridden_only_by_a_spelling_of_the_same_name(name, merged, meant):
    source = """
    def one(x, step_size=1): return 0.0
    def two(x, F=1, f=1): return 0.0
    def any(x, **options): return 0.0
    """
    write("m.py", source)
    (got,), (wanted,) = (
        cells(functions=f"{{name: 'm.py:{name}', bounds: [0, 1], {typed}}}") for typed in (merged, meant)
    )
    assert (got.key, got.function.label) == (wanted.key, wanted.function.label)


def test_a_merged_key_of_the_grid_is_overridden_by_an_alias_in_another_spelling():
    merged = {"<<": "{dimensions: 9}", "sizes": "&sizes [2, 3]", "Dimensions": "*sizes"}
    assert [cell.function.dimension for cell in cells(dimensions=None, **merged)] == [2, 3]


def test_two_spellings_in_one_merged_mapping_are_refused():
    assert "'cr' repeats 'CR'" in faults(grid_file(algorithms="{name: de, <<: {CR: 0.1, cr: 0.2}}"))[0]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \t\n"])
def test_however_it_was_saved(encoding, newline):
    text = Path(grid_file(algorithms="\n  - name: de  # déjà vu\n\t# é\n    label: Évolution")).read_text(
        "utf-8"
    )
    Path("grille é.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    (cell,) = read_grid("grille é.yaml").seeds
    assert (cell.algorithm.label, cell.key) == ("Évolution", cells()[0].key)


@pytest.mark.parametrize(
    ("changes", "line", "cause"),
    [
        ({"tagret": "1"}, 6, "unknown key 'tagret'; did you mean 'target'?"),
        ({"seeds": None, "seed": "3"}, 5, "did you mean 'seeds'?"),
        ({"seeds": "2\nseeds: 3"}, 5, "'seeds' is repeated from line 4"),
        ({"Seeds": "3"}, 6, "'Seeds' repeats 'seeds'"),
        ({"seeds": "[1, 2, 1]"}, 4, "seeds: repeats 1"),
        ({"seeds": "0"}, 4, "must be from 1"),
        ({"seeds": "true"}, 4, "expected an integer"),
        ({"seeds": None}, 1, "`seeds` is missing"),
        ({"budget": None}, 1, "`budget` or `generations` is missing"),
        ({"dimensions": "[]"}, 3, "dimensions: must not be empty"),
        ({"dimensions": "2.5"}, 3, "expected an integer"),
        ({"dimensions": "[1,000, 2,000]"}, 3, "1,000 is ambiguous"),
        ({"algorithms": "dessp"}, 1, "did you mean 'desp'?"),
        ({"algorithms": "{nmae: de}"}, 1, "did you mean 'name'"),
        ({"algorithms": "{name: de, populaton_size: 9}"}, 1, "did you mean 'population_size'?"),
        ({"algorithms": "{name: de, repair: reflct}"}, 1, "did you mean 'reflect'?"),
        ({"algorithms": "\n  - name: de\n    CR: 1.5"}, 3, "CR: must be less than or equal to 1, got 1.5"),
        ({"algorithms": "{name: de, CR: [0.5, -0.1]}"}, 1, "greater than or equal to 0"),
        ({"algorithms": "{name: de, CR: .nan}"}, 1, "expected a finite number"),
        ({"algorithms": "{name: de, F: []}"}, 1, "F: must not be empty"),
        ({"algorithms": "{name: de, cr: 0.1, CR: 0.2}"}, 1, "repeats 'CR'"),
        ({"algorithms": "{name: de, strategy: rand/2, population_size: 5}"}, 1, "rand/2 needs at least 6"),
        ({"algorithms": "\n  - name: de\n    F: 0,5"}, 3, "0,5 is ambiguous"),
        ({"algorithms": "{name: de, F: 0,5}"}, 1, "0,5 is ambiguous"),
        ({"algorithms": "{name: de, F: [0,1, 1,2]}"}, 1, "0,1 is ambiguous"),
        ({"algorithms": "\n  - de\n  - {name: DE, F: 0.9}"}, 3, "repeats the runs of de on line 2"),
        ({"algorithms": "[de, {name: ade, label: de}]"}, 1, "already names another setting"),
        ({"algorithms": '{name: de, label: "a\\e[2J"}'}, 1, "control characters"),
        ({"algorithms": "{name: de, population_size: 1e9}"}, 1, "a run may use 8 GiB"),
        (
            {"algorithms": "{name: lshade, archive_rate: 100}", "dimensions": "1000"},
            1,
            "archive of 1,800,000",
        ),
        ({"algorithms": "{name: lshade, memory_size: 1e12}"}, 1, "memory_size: must be less than"),
        ({"algorithms": "{name: shade_ils, memory_size: 1e12}"}, 1, "memory_size: must be less than"),
        ({"functions": "{name: ackley, instance: 3}"}, 2, "`instance` changes nothing here; add `shift"),
        ({"functions": "{name: paper, shift: false, instance: [1, 2]}"}, 2, "`instance` changes nothing"),
        ({"functions": "{name: ackley, shift: ture, instance: 2}"}, 2, "expected true or false"),
        ({"functions": "{name: ackley, shift: true, instance: [2, 2]}"}, 2, "repeats the runs"),
        ({"functions": "{name: ackley, shift: true, instance: 1-15}"}, 2, "list the values"),
        ({"functions": "{name: bbob, dimensions: 7}"}, 2, "bbob does not exist at dimension 7"),
        ({"algorithms": "\n\t- de"}, 2, "a tab"),
        ({"budget": "10\n```"}, 6, "a Markdown fence"),
        ({"target": ""}, 6, "expected a finite number, got nothing"),
        ({"functions": "rastrigen"}, 2, "did you mean 'rastrigin'?"),
        ({"functions": "[paper, f5]"}, 2, "repeats the runs of rastrigin"),
        ({"functions": "{name: sphere, bounds: [5, -5]}"}, 2, "reversed"),
        ({"functions": "{name: sphere, bounds: [0, .inf]}"}, 2, "finite"),
        ({"functions": "{name: sphere, bounds: [0, 1, 2]}"}, 2, "expected [low, high]"),
        ({"functions": "{name: sphere, bounds: [[0, 1], [0, 2]]}"}, 2, "2 pairs, but the dimension is 10"),
        ({"functions": "{name: sphere, bounds: [-5,12, 5,12]}"}, 2, "-5,12 is ambiguous"),
        ({"functions": "{name: sphere, optimum: 1}"}, 2, "for your own objectives"),
        ({"functions": "{name: sphere, bounds: [1, 2]}", "target": "1"}, 2, "optimum of sphere is not known"),
        ({"functions": "{name: schwefel_2_26, rotate: true}"}, 2, "cannot be rotated"),
        ({"budget": "10,000"}, 5, "10,000 is ambiguous"),
        ({"budget": "10.000*D"}, 5, "10.000 is ambiguous"),
        ({"budget": "0.25*D"}, 5, "not an integer at D=10"),
        ({"budget": "D+1000"}, 5, "expected an integer"),
        ({"budget": "D 10"}, 5, "expected an integer"),
        ({"budget": "-5"}, 5, "must be from 1"),
        ({"budget": "1e9999"}, 5, "expected an integer"),
        ({"budget": "__import__('os').mkdir('x')"}, 5, "expected an integer"),
        ({"target": "!!python/name:os.getcwd 1"}, 6, "has no meaning in a grid"),
        ({"timeout": "soon"}, 6, "expected a duration"),
        ({"timeout": "1,5h"}, 6, "expected a duration"),
        ({"dimensions": "[10, 20"}, 4, "not valid YAML"),
        ({"seeds": "1e6", "dimensions": "[1, 2]"}, 4, "the grid has 2,000,000 runs"),
    ],
)
def test_refused_with_line_and_cause(changes, line, cause):
    (fault,) = faults(grid_file(**changes))
    assert fault.startswith(f"g.yaml:{line}: ")
    assert cause in fault


def test_all_faults_come_at_once():
    entries = "\n  - name: de\n    CR: 2\n    population_size: 3\n    colour: red\n  - dee"
    found = faults(
        grid_file(algorithms=entries, functions="sphear", dimensions="[]", seeds="[1, 1]", budget="x")
    )
    assert [int(fault.split(":")[1]) for fault in found] == [3, 4, 5, 6, 7, 8, 9, 10]


def test_the_many_faults_of_one_line_hide_no_other():
    found = faults(
        grid_file(functions="{name: paper, rotate: true}", dimensions="[5000, 6000, 7000, 8000]", budget="x")
    )
    assert found[-2].startswith("g.yaml:5: budget")
    assert (len(found), found[-1]) == (51, "and 8 more")


def test_a_hint_offers_only_keys_that_the_entry_takes():
    (fault,) = faults(grid_file(functions="{name: lsgo_f1, shift: true}"))
    assert "choose from name, label, bounds, dimensions, seeds, maximize" in fault
    assert "optimum" not in fault


def test_limits_on_the_file():
    doubling = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))
    assert "once aliases are expanded" in faults(write("bomb.yaml", doubling))[0]
    assert "nested deeper" in faults(write("loop.yaml", "seeds: &s [*s]"))[0]
    assert "nested deeper" in faults(write("deep.yaml", "seeds: " + "[" * 700))[0]
    assert "at most" in faults(write("large.yaml", "#" * (limits.FILE_BYTES + 1)))[0]
    wide = {"name": "de", **{key: [n / 1000 for n in range(1000)] for key in ("F", "CR")}}
    assert "2,000,000 runs" in faults(SMALL | {"algorithms": wide})[0]


def test_files_that_are_no_grids():
    assert "no such file" in faults("absent.yaml")[0]
    assert "directory" in faults(".")[0]
    assert "runner init" in faults(write("empty.yaml", "# nothing\n"))[0]
    Path("picture.yaml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\x81")
    assert "not a text file" in faults("picture.yaml")[0]


@pytest.mark.parametrize(
    "path",
    [ROOT / "grid.yaml", ROOT / "runner/cli/starter.yaml", *sorted(ROOT.glob("experiments/**/*.yaml"))],
)
def test_shipped_grids_are_sound(path, tmp_path):
    cells = TuningLaunch.of(path, tmp_path).cells if path.stem == "tuning" else read_grid(path).seeds
    assert len(cells) > 1


_PIECES = st.sampled_from(
    [*"[]{}:,-*&!|>'\"#?\t\n 0.e_D\\%@", "<<: ", "name: ", "null", "1e400", "de", "\n  "]
)


@given(st.sampled_from([*LINES, "target", "timeout"]), st.lists(_PIECES, max_size=8).map("".join))
def test_any_typing_gives_a_grid_or_a_message(tmp_path_factory, key, typed):
    path = tmp_path_factory.mktemp("typed") / "g.yaml"
    path.write_text("\n".join(f"{k}: {v}" for k, v in (LINES | {key: typed}).items()))
    try:
        assert read_grid(path).seeds
    except GridError as error:
        assert str(error).startswith(str(path))


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["de", "f1", "", "a:b", "D"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["name", "F", "bounds", "label", "shift", "seeds", "files"]), inner, max_size=3
        )
    ),
    max_leaves=6,
)


@given(st.sampled_from([*SMALL, "generations", "target", "timeout"]), _ANYTHING)
def test_any_dict_gives_a_grid_or_a_message(key, value):
    try:
        assert read_grid(SMALL | {key: value}).seeds
    except GridError as error:
        assert str(error)
