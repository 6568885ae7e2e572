"""A key that model.yaml or study.yaml does not have is an error, never ignored."""

import pytest

from neurovascular.catalog.metadata import ModelInfo, PriorEntry, StudyInfo
from neurovascular.errors import InputError, NvcWarning


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (ModelInfo, {"bonuds": {}}, "bonuds.*bounds"),
        (ModelInfo, {"bounds": [1, 2]}, "bounds must be keys and values"),
        (PriorEntry, {"constant": "k", "range": [1, 2], "meaning": "a rate"}, "reason"),
        (StudyInfo, {"format": 2, "continous": {}}, "continous.*continuous"),
        (StudyInfo, {"format": 1, "rest": {}}, "rest.*rests"),
        (StudyInfo, {"format": 2, "continuous": {"run": "128 s"}}, "period of run"),
        (StudyInfo, {"format": 2, "published": {"serie": "x"}}, "serie"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_file(kind, given, message):
    with pytest.raises(InputError, match=message) as refusal:
        kind.read(given, "some.yaml")
    assert "some.yaml" in str(refusal.value)


def test_a_users_own_key_in_format_1_is_kept_as_a_remark():
    with pytest.warns(NvcWarning, match="anaesthetic has no effect"):
        info = StudyInfo.read({"format": 1, "anaesthetic": "none"}, "study.yaml")
    assert info.remarks == {"anaesthetic": "none"}
