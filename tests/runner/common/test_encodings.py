"""Files saved in a code page: the user learns what was assumed."""

from pathlib import Path

import pytest
from commands import run_here
from made_up import made_up

import runner
from runner import analysis
from runner.grid.loader import read_grid

pytestmark = pytest.mark.usefixtures("here")

REST = "functions: sphere\ndimensions: 2\nseeds: 1\nbudget: 100\n"
GARBLED = [
    ("Эволюция", "cp1251", "g.yaml:2: not UTF-8, so read as Windows-1252. If 'label: Ýâîëþöèÿ' is garbled"),
    ("差分进化", "gbk", "g.yaml:2: not UTF-8, so read as Windows-1252"),
    ("テスト", "cp932", "g.yaml:2: not UTF-8, so read as Windows-1252"),
    ("原始", "gbk", "g.yaml: read as UTF-8. If 'label: ԭʼ' is garbled"),
]


def grid(label, encoding):
    Path("g.yaml").write_bytes(f"algorithms:\n  label: {label}\n  name: de\n{REST}".encode(encoding))
    return "g.yaml"


@pytest.mark.parametrize(("label", "encoding", "told"), GARBLED)
def test_a_launch_from_python_says_what_it_assumed(label, encoding, told, capsys):
    runner.launch(grid(label, encoding), in_process=True)
    assert told in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--dry-run", "--in-process"])
def test_so_does_the_command(option):
    done = run_here("launch", grid("原始", "gbk"), option)
    assert (done.returncode, done.stderr.count("read as UTF-8")) == (0, 1)


def test_a_grid_in_neither_encoding_is_refused_with_its_line():
    with pytest.raises(
        runner.RunnerError, match="yaml:2: not UTF-8, nor Windows-1252; save the file as UTF-8"
    ):
        read_grid(grid("差分進化", "cp932"))


@pytest.mark.parametrize("label", ["de", "déjà", "μ+λ", "Эволюция", "原始", "テスト"])
def test_real_utf8_gets_no_remark(label, capsys):
    (cell,) = read_grid(grid(label, "utf-8")).seeds
    assert (cell.algorithm.label, capsys.readouterr().err) == (label, "")


@pytest.mark.parametrize(("note", "encoding"), [row[:2] for row in GARBLED])
def test_published_figures_say_what_was_assumed(note, encoding, capsys):
    Path("t.csv").write_bytes(f"algorithm,function,mean,note\nde,f,2,{note}\n".encode(encoding))
    cells = analysis.compare_with_reference(made_up({("de", "f"): [1]}), "t.csv")
    assert cells["published_mean"].tolist() == [2]
    assert "UTF-8" in capsys.readouterr().err
