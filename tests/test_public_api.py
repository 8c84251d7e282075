"""Released names keep working, and the reference page is true. `make api` records additions."""

import json

import pytest

from tools import api


def test_recorded_names_and_signatures_still_work():
    assert {"mvalib.compendium.reproduce", "mvalib analyze --method"} <= set(
        json.loads(api.SNAPSHOT.read_text())
    )
    assert api.broken() == []


def test_a_lost_name_or_flag_is_caught(monkeypatch):
    present = api.surface()
    del present["mvalib scan --nv"]
    monkeypatch.setattr(api, "surface", lambda: present)
    assert api.broken() == ["mvalib scan --nv is gone"]


def test_the_reference_page_is_up_to_date():
    assert api.PAGE.read_text(encoding="utf-8") == api.page(), "run `make api`"


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, None),
        (lambda a=0, b=1, c=2, **more: 0, None),
        (lambda a, b=1: 0, "lost c"),
        (lambda a, b=2, *, c=2: 0, "changed the default of b"),
        (lambda a, b, *, c=2: 0, "changed the default of b"),
        (lambda a, b=1, *, c=2, d: 0, "now requires d"),
        (lambda a, *, b=1, c=2: 0, "moved a positional parameter"),
        (3, "can no longer be called"),
    ],
)
def test_additions_pass_and_breaks_are_caught(new, reason):
    old = api.parameters(lambda a, b=1, *, c=2: 0)
    assert api.breaks(old, api.parameters(new)) == ([reason] if reason else [])
