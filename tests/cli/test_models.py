from pathlib import Path

import pytest

from data_contracts.errors import SettingsError
from srgm_cli.commands.models import models_command
from srgm_engine import MODELS


def test_every_model_is_listed(capsys):
    models_command()
    first_words = {line.split(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert set(MODELS) <= first_words


def test_one_model_is_explained_with_its_source_and_bounds(capsys):
    models_command("moranda_geometric")
    shown = capsys.readouterr().out
    assert "Moranda 1975" in shown and "(0 to 1)" in shown and "failure times only" in shown


def test_an_unknown_model_gets_the_nearest_id():
    with pytest.raises(SettingsError, match="the nearest is 'weibull'"):
        models_command("weibul")


def test_the_docs_table_is_the_one_the_declarations_give(capsys):
    models_command(markdown=True, brief=True)
    page = (Path(__file__).parents[2] / "docs/models.md").read_text(encoding="utf-8")
    assert f"\n\n{capsys.readouterr().out}\n" in page, (
        "paste in the output of `srgm models --markdown --brief`"
    )


def test_the_whole_markdown_table_explains_the_parameters(capsys):
    models_command(markdown=True)
    assert "| a(1−E) | `a` expected total faults; `b` detection rate per fault |" in capsys.readouterr().out
