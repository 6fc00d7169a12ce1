import csv
import io

import pytest

from maapo import MaapoError
from maapo._util import text
from maapo._util.storage import write_file
from maapo._util.tables import CsvStyle


@pytest.mark.parametrize("name", ["=1+1.png", "+a", "-a", "@a", " =a"])
def test_a_formula_stays_text_in_csv(name):
    assert next(csv.reader(io.StringIO(CsvStyle.COMMA.row([name, -3])))) == [f"'{name}", "-3"]


def test_latex_marks_are_escaped():
    assert text.latex(r"a_b & \input{c}%") == r"a\_b \& \textbackslash{}input\{c\}\%"


def test_control_codes_are_spelt_out():
    assert text.one_line("a\nb\x1b[0m\udcff é") == r"a\nb\x1b[0m\udcff é"


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(MaapoError, match="Cannot write"):
        write_file(tmp_path / "taken", "content")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
